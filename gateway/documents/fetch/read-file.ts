import { readFile, stat } from 'node:fs/promises';
import { digestOf } from '../../common/bytes.js';
import { codeOf, DocumentError, messageOf } from '../../common/errors.js';
import type { Problem } from '../../model/problem.js';
import { located, type SourceFile } from '../../openapi/read/source-files.js';
import { MAX_BYTES, tooLarge } from '../../openapi/text/limits.js';

export interface ReadFile extends SourceFile {
  /** These two describe the content, also once `bytes` have been compressed for keeping. */
  readonly size: number;
  readonly digest: string;
  readonly etag: string | null;
}

export interface ReadFiles {
  readonly root: ReadFile;
  readonly others: ReadonlyMap<string, ReadFile | Problem>;
}

export const NOT_FOUND = 'document-not-found';

export const filesIn = ({ root, others }: ReadFiles): ReadFile[] =>
  [root, ...others.values()].filter((file) => 'url' in file);

export function mapFiles({ root, others }: ReadFiles, change: (file: ReadFile) => ReadFile): ReadFiles {
  return {
    root: change(root),
    others: new Map([...others].map(([url, file]) => [url, 'url' in file ? change(file) : file])),
  };
}

const CAUSES: ReadonlyMap<string | undefined, string> = new Map([
  ['ENOENT', 'no such file'],
  ['EACCES', 'permission to read it is denied'],
]);

export async function readLocalFile(url: string): Promise<ReadFile> {
  try {
    const stats = await stat(new URL(url));
    // A device or a pipe may never end.
    if (!stats.isFile()) throw new Error(stats.isDirectory() ? 'a directory, not a file' : 'not a regular file');
    if (stats.size > MAX_BYTES) throw tooLarge();
    return await fileOf(url, await readFile(new URL(url)));
  } catch (error) {
    const message = CAUSES.get(codeOf(error)) ?? messageOf(error);
    const problem = { code: NOT_FOUND, message, remedy: 'Check the path of the file.' };
    throw located(error instanceof DocumentError ? error : new DocumentError(problem), url);
  }
}

export async function fileOf(url: string, bytes: Uint8Array, etag: string | null = null): Promise<ReadFile> {
  return { url, bytes, size: bytes.length, digest: await digestOf(bytes), etag };
}
