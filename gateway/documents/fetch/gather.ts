import { DocumentError } from '../../common/errors.js';
import type { Problem } from '../../model/problem.js';
import type { Needs } from '../../openapi/read/bundle.js';
import { located } from '../../openapi/read/source-files.js';
import { isPastLimit, MAX_BYTES, MAX_FILES, tooLarge, tooManyFiles } from '../../openapi/text/limits.js';
import { isTransient } from './download-failures.js';
import { filesIn, type ReadFile, type ReadFiles } from './read-file.js';

export type Read = (url: string) => Promise<ReadFile>;

const AT_ONCE = 4;
const TIME_LIMIT = 60_000;

/** Runs `attempt` until it has every file that it needs. */
export async function gather<Result extends object>(
  start: ReadFiles,
  read: Read,
  attempt: (files: ReadFiles) => Result | Needs | Promise<Result | Needs>,
): Promise<Result> {
  const deadline = Date.now() + TIME_LIMIT;
  for (let files = start; ; ) {
    const result = await attempt(files);
    if (!('needs' in result)) return result;
    files = await withFiles(files, result.needs, read, deadline);
  }
}

export async function withFiles(
  { root, others: known }: ReadFiles,
  urls: readonly string[],
  read: Read,
  deadline = Date.now() + TIME_LIMIT,
): Promise<ReadFiles> {
  if (1 + known.size + urls.length > MAX_FILES) throw located(tooManyFiles(), root.url);
  const others = new Map(known);
  let size = filesIn({ root, others }).reduce((sum, file) => sum + file.size, 0);
  for (let offset = 0; offset < urls.length; offset += AT_ONCE) {
    if (Date.now() > deadline) throw located(tooSlow(), root.url);
    const batch = urls.slice(offset, offset + AT_ONCE).map(async (url) => ({ url, file: await orProblem(read(url)) }));
    for (const { url, file } of await Promise.all(batch)) {
      others.set(url, file);
      if ('url' in file) size += file.size;
    }
    if (size > MAX_BYTES) throw located(tooLarge(), root.url);
  }
  return { root, others };
}

// A missing file breaks only the references to it. A transient failure fails the whole read, so the last good document stays.
async function orProblem(reading: Promise<ReadFile>): Promise<ReadFile | Problem> {
  try {
    return await reading;
  } catch (error) {
    if (!(error instanceof DocumentError) || isTransient(error.problem) || isPastLimit(error.problem)) throw error;
    return error.problem;
  }
}

function tooSlow(): DocumentError {
  return new DocumentError({
    code: 'document-too-slow',
    message: `reading its files went past the time limit of ${TIME_LIMIT / 1000} s`,
    remedy: 'Bundle it first.',
  });
}
