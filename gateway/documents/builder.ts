import { LRUCache } from 'lru-cache';
import { digestOfText } from '../common/bytes.js';
import { DocumentError, messageOf } from '../common/errors.js';
import { ownNamesOf } from '../common/own-addresses.js';
import type { RunOptions } from '../common/thread-pool.js';
import type { Problem } from '../model/problem.js';
import type { Service } from '../model/service.js';
import type { Needs } from '../openapi/read/bundle.js';
import { displayName } from '../openapi/read/source-files.js';
import { type Context, catalogJob } from './context.js';
import { gather, type Read } from './fetch/gather.js';
import { orError } from './fetch/locate.js';
import { filesIn, type ReadFiles } from './fetch/read-file.js';
import {
  type BuildOptions,
  buildOptionsOf,
  contentOf,
  type DocumentSource,
  type LoadedDocument,
  pathOf,
} from './loaded-document.js';

export interface BuilderOwner {
  /** As it is at the moment. */
  service(): Service;
  /** Whether a request waits for the result. */
  isAwaited(): boolean;
}

const TIME_LIMIT = 30_000;
/** By a problem's code, for those that may be the machine's fault and not the document's. */
const RETRY_AFTER: Readonly<Record<string, number>> = { 'document-too-slow': 10 * TIME_LIMIT, 'document-failed': 2000 };

/** Bytes that failed once fail again, and may take the whole time limit to do so. */
const failures = new LRUCache<string, Problem>({ max: 1000 });
const fingerprints = new LRUCache<string, string>({ max: 5000 });

/** Has the thread pool make documents of one service's files, with the options of the moment. */
export class DocumentBuilder {
  readonly #context: Context;
  readonly #owner: BuilderOwner;
  readonly #runOptions: RunOptions;

  constructor(context: Context, owner: BuilderOwner) {
    this.#context = context;
    this.#owner = owner;
    this.#runOptions = { timeLimit: TIME_LIMIT, mayMultiply: true, isAwaited: owner.isAwaited };
  }

  /** Rejects with a DocumentError. */
  async build(source: DocumentSource): Promise<LoadedDocument | Needs> {
    const { files, provenance } = source;
    const options = this.#optionsFor(source);
    const optionsDigest = digestOf(options);
    const key = digestOfText(files.root.url + contentOf(files) + optionsDigest);
    const known = failures.get(key);
    if (known) throw new DocumentError(known);
    const own = provenance.kind === 'instance' ? [provenance.instance] : [];
    const origins = [...own, ...this.#owner.service().instances].map(({ origin }) => origin);
    const input = { ...options, files, mounting: { ...options.mounting, origins } };
    try {
      const result = await this.#context.pool.run(catalogJob('build'), input, this.#runOptions);
      return 'needs' in result ? result : { ...source, ...result, optionsDigest, mount: options.mount };
    } catch (cause) {
      const problem = problemOf(cause, files.root.url);
      failures.set(key, problem, { ttl: RETRY_AFTER[problem.code] });
      throw new DocumentError(problem);
    }
  }

  /** From the files that were kept, with no download. */
  buildKept(source: DocumentSource): Promise<LoadedDocument | DocumentError> {
    return orError(gather<LoadedDocument>(source.files, readNothing, (files) => this.build({ ...source, files })));
  }

  isOutdated(document: LoadedDocument): boolean {
    const [service, settings] = [this.#owner.service(), this.#context.settings()];
    if (document.checkedWith?.service === service && document.checkedWith.settings === settings) return false;
    const isOutdated = document.optionsDigest !== digestOf(this.#optionsFor(document));
    document.checkedWith = isOutdated ? undefined : { service, settings };
    return isOutdated;
  }

  /** In place. */
  async rebuild(document: LoadedDocument): Promise<void> {
    const options = this.#optionsFor(document);
    const rebuilt = await this.buildKept(document);
    document.rebuildFailure = rebuilt instanceof DocumentError ? rebuilt.problem : undefined;
    if (!(rebuilt instanceof DocumentError)) document.built = rebuilt.built;
    document.optionsDigest = digestOf(options);
    document.mount = options.mount;
  }

  /** Whether the files differ only in layout, key order and the instances' own addresses. */
  async areAlike(some: ReadFiles, others: ReadFiles): Promise<boolean> {
    const hosts = ownNamesOf(this.#owner.service().instances);
    return (await this.#fingerprintOf(some, hosts)) === (await this.#fingerprintOf(others, hosts));
  }

  async #fingerprintOf(files: ReadFiles, hosts: readonly string[]): Promise<string> {
    const parts: string[] = [];
    for (const { url, bytes, digest } of filesIn(files)) {
      const key = digestOfText([digest, ...hosts].join());
      const fingerprint =
        fingerprints.get(key) ??
        (await this.#context.pool
          .run(catalogJob('fingerprint'), { bytes, hosts }, this.#runOptions)
          .catch((error) => (error instanceof DocumentError ? digest : undefined)));
      // Any other failure may pass, and is not remembered.
      fingerprints.set(key, fingerprint);
      parts.push(pathOf(url), fingerprint ?? digest);
    }
    return parts.join();
  }

  #optionsFor(source: DocumentSource): BuildOptions {
    return buildOptionsOf(this.#owner.service(), this.#context.settings(), source);
  }
}

const digestOf = (options: BuildOptions): string => digestOfText(JSON.stringify(options));

const readNothing: Read = () => {
  const problem = { code: 'reference-not-followed', message: 'it was not kept', remedy: 'Start the service.' };
  return Promise.reject(new DocumentError(problem));
};

function problemOf(cause: unknown, url: string): Problem {
  const { code, message, remedy } =
    cause instanceof DocumentError
      ? cause.problem
      : {
          code: 'document-failed',
          message: `it could not be processed (${messageOf(cause)})`,
          remedy: 'Check it with an OpenAPI validator. If it is valid, report this as a fault in Specgate.',
        };
  const isLocated = /^(https?:\/\/|\/|[A-Z]:\\)/.test(message);
  return { code, message: isLocated ? message : `${displayName(url)}: ${message}`, remedy };
}
