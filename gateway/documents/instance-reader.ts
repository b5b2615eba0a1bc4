import { DocumentError } from '../common/errors.js';
import type { Problem } from '../model/problem.js';
import type { Instance } from '../model/service.js';
import { isRefused } from './fetch/download-failures.js';
import { type DocumentSet, NO_DOCUMENTS } from './loaded-document.js';

export interface ReaderOwner {
  /** Queues a read. It resolves to undefined after a fault in the gateway, which it has logged. */
  load(reader: InstanceReader, isRoutine: boolean): Promise<DocumentSet | DocumentError | undefined>;
  /** The longest time between two reads, in milliseconds. */
  intervalOf(reader: InstanceReader): number;
  /** `previous` is what the instance was known to serve before. */
  onRead(reader: InstanceReader, previous: DocumentSet | undefined, isRoutine: boolean): void;
}

const FIRST_RETRY = 250;
/** An instance that comes back at the same address gets no traffic until it is read, so it is looked for often. */
const LONGEST_RETRY_WHILE_DOWN = 2000;
/** Reads that are far off begin together, at multiples of this time. That takes less CPU than one by one. */
const SLOT = 250;

export const registrationOf = ({ key, registeredAt }: Instance): string => `${registeredAt} ${key}`;

/** Reads one healthy instance's documents again and again, one read at a time. A new registration gets a new reader. */
export class InstanceReader {
  /** Undefined for the `specFile`. */
  instance: Instance | undefined;
  /** What it serves. Undefined while it is unread: never read, or seen down since. */
  documents: DocumentSet | undefined;
  /** Why the latest read gave no documents. */
  failure: Problem | undefined;
  /** When it was registered or last seen down. */
  unreadSince = performance.now();
  /** When its first read left the queue, by the waiting clock. */
  firstReadAt: number | undefined;
  hasTried = false;
  readonly #owner: ReaderOwner;
  #running: AbortController | undefined;
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  #isWantedAgain = false;
  #isStopped: boolean;

  constructor(owner: ReaderOwner, instance: Instance | undefined, hasNoDocuments: boolean) {
    this.#owner = owner;
    this.instance = instance;
    this.documents = hasNoDocuments ? NO_DOCUMENTS : undefined;
    this.#isStopped = hasNoDocuments;
  }

  /** Aborted when the read under way is of no more use. */
  get signal(): AbortSignal {
    return this.#running?.signal ?? AbortSignal.abort();
  }

  /** Reads as soon as the read under way has ended. With `abort`, that one is ended first and its result ignored. */
  readSoon(abort = false): void {
    this.#failures = 0;
    this.#isWantedAgain = this.#running !== undefined;
    if (abort) this.#running?.abort();
    if (!this.#running) void this.#read(false);
  }

  /** Plans the next read. Chance spreads out the instances that were all first read at the same moment. */
  schedule(): void {
    if (this.#running || this.#isStopped) return;
    const isDown = this.failure !== undefined && isRefused(this.failure);
    const interval = Math.min(this.#owner.intervalOf(this), isDown ? LONGEST_RETRY_WHILE_DOWN : 2 ** 31 - 1);
    const longest = this.#failures === 0 ? interval : Math.min(interval, FIRST_RETRY * 1.5 ** (this.#failures - 1));
    clearTimeout(this.#timer);
    const delay = longest * (0.6 + 0.4 * Math.random());
    const pastSlot = delay > 10 * SLOT ? (performance.now() + delay) % SLOT : 0;
    this.#timer = setTimeout(() => void this.#read(true), delay - pastSlot).unref();
  }

  stop(): void {
    this.#isStopped = true;
    this.#running?.abort();
    clearTimeout(this.#timer);
  }

  async #read(isRoutine: boolean): Promise<void> {
    if (this.#isStopped) return;
    clearTimeout(this.#timer);
    const running = new AbortController();
    this.#running = running;
    const outcome = await this.#owner.load(this, isRoutine);
    this.#running = undefined;
    const previous = this.documents;
    if (!running.signal.aborted) {
      this.#accept(outcome);
      this.#owner.onRead(this, previous, isRoutine);
    }
    if (this.#isWantedAgain) this.readSoon();
    else this.schedule();
  }

  #accept(outcome: DocumentSet | DocumentError | undefined): void {
    this.hasTried = true;
    this.failure = outcome instanceof DocumentError ? outcome.problem : undefined;
    if (outcome && !(outcome instanceof DocumentError)) this.documents = outcome;
    // Whatever listens there next is another process. Any other failure says nothing of what it serves.
    if (this.failure && isRefused(this.failure)) {
      this.documents = undefined;
      this.unreadSince = performance.now();
    }
    const isWhole = outcome && !this.failure && this.documents?.entries.every(({ failure }) => !failure);
    this.#failures = isWhole ? 0 : this.#failures + 1;
  }
}
