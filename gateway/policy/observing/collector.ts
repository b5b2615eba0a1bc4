import { Allowance } from '../../common/allowance.js';
import { headerIn, type RawHeaders } from '../../common/raw-headers.js';
import { isJsonType } from '../../openapi/model/media-type.js';
import type { IndexedOperation } from '../../openapi/operation-index.js';
import type { BodyObserver } from '../../proxy/guard.js';
import {
  type Fault,
  heldBytesAllowed,
  MAX_SAMPLE_BYTES,
  type Observations,
  type OperationCalls,
  type ReplySample,
  SAMPLE_OVERHEAD,
  type Sighting,
} from './observations.js';

/** What a reply's sample takes from the request. */
export interface SampledReply {
  readonly status: number;
  readonly headers: RawHeaders;
  readonly revision: string;
  readonly instance: string;
}

/** What is known of one operation of one revision. A request looks it up once. */
export interface Tally {
  readonly group: string;
  readonly operation: IndexedOperation;
  /** Since the last hand-over, as is `dropped`. */
  counts: OperationCalls | undefined;
  dropped: number;
  /** By status. */
  readonly sampledAt: Map<number, number>;
  /** The budget has just refused a reply of this status, and is not asked again until `restsUntil`. */
  refusedStatus: number;
  restsUntil: number;
}

interface Pending {
  readonly operations: OperationCalls[];
  readonly sightings: Map<string, Sighting>;
  readonly samples: ReplySample[];
  dropped: number;
  hasUnmatchedCalls: boolean;
}

/** A body that is being copied as it passes. */
interface Capture {
  readonly group: string;
  readonly startedAt: number;
  readonly chunks: Buffer[];
  size: number;
}

/** The budget for samples. Each costs one unit, and one more for so many bytes of its body. */
const BURST = 400;
const PER_SECOND = 5;
const BYTES_PER_UNIT = 16 * 1024;
/** Half of the burst is reserved for what has not been sampled for so long, so that busy operations cannot take it all. */
const RARE_AFTER = 10_000;
/** A body that takes longer is a stream. */
const LONGEST_CAPTURE = 10_000;
/** For one service, between two hand-overs. */
const MAX_SIGHTINGS = 500;
const MAX_CALLERS = 1000;

/** Gathers one process's observations until they are taken. It allocates only for what is called. */
export class Collector {
  #services = new Map<string, Pending>();
  #heldBytes = 0;
  readonly #captures = new Set<Capture>();
  readonly #budget = new Allowance(BURST, PER_SECOND);
  readonly #tallies = new WeakMap<IndexedOperation, Tally>();
  /** Those with counts. */
  #active: Tally[] = [];

  countCall(group: string, operation: IndexedOperation, caller: string): Tally {
    const tally = this.#tallies.get(operation) ?? this.#newTally(group, operation);
    const counts = tally.counts ?? this.#activate(tally);
    counts.calls++;
    counts.lastCalledAt = Date.now();
    const own = counts.callers.get(caller) ?? { calls: 0, lastCalledAt: 0 };
    if (own.calls++ === 0 && counts.callers.size < MAX_CALLERS) counts.callers.set(caller, own);
    own.lastCalledAt = counts.lastCalledAt;
    return tally;
  }

  countReply(tally: Tally, status: number, milliseconds: number): void {
    const counts = tally.counts ?? this.#activate(tally);
    counts.milliseconds += milliseconds;
    if (status >= 500) counts.errors++;
  }

  /** Drops a reply at little cost, if the budget has just refused one like it. Call `countReply` first. */
  dropsAtOnce(tally: Tally, status: number, now: number): boolean {
    const isDropped = status === tally.refusedStatus && now < tally.restsUntil;
    if (isDropped) tally.dropped++;
    return isDropped;
  }

  countUnmatched(group: string): void {
    this.#pendingOf(group).hasUnmatchedCalls = true;
  }

  countFault(group: string, fault: Fault, revision: string, instance: string | undefined): void {
    const { sightings } = this.#pendingOf(group);
    const key = `${fault.kind} ${fault.method} ${fault.path} ${fault.in} ${fault.name} ${fault.pointer} ${fault.message}`;
    const sighting = sightings.get(key) ?? { fault, revision, instances: [], count: 0, lastSeenAt: 0 };
    if (sighting.count++ === 0 && sightings.size < MAX_SIGHTINGS) sightings.set(key, sighting);
    sighting.lastSeenAt = Date.now();
    if (instance !== undefined && !sighting.instances.includes(instance)) sighting.instances.push(instance);
  }

  /** Takes the reply as a sample if the budget allows. `now` is `performance.now()`. */
  sample(group: string, operation: IndexedOperation, reply: SampledReply, now: number): BodyObserver | undefined {
    const { status, headers, revision, instance } = reply;
    const tally = this.#tallies.get(operation) ?? this.#newTally(group, operation);
    const last = tally.sampledAt.get(status);
    const isFirst = last === undefined;
    if (!isFirst && this.#budget.left(now) <= (now - last > RARE_AFTER ? 0 : BURST / 2)) {
      tally.refusedStatus = status;
      tally.restsUntil = now + 1000 / PER_SECOND;
      return this.#drop(group);
    }
    if (!this.#hasRoom(isFirst)) return this.#drop(group);
    tally.sampledAt.set(status, now);
    if (!isFirst) this.#budget.spend(1);
    this.#heldBytes += SAMPLE_OVERHEAD;

    const sample = {
      method: operation.method,
      path: operation.path,
      status,
      revision,
      instance,
      isFirst,
      at: Date.now(),
    };
    const add = (body?: ReplySample['body']): void => void this.#pendingOf(group).samples.push({ ...sample, body });
    const contentType = headerIn(headers, 'content-type') ?? '';
    if (!isJsonType(contentType) || /stream/i.test(contentType)) return void add();
    const encoding = headerIn(headers, 'content-encoding')?.trim().toLowerCase() ?? '';
    const capture: Capture = { group, startedAt: now, chunks: [], size: 0 };
    this.#captures.add(capture);
    return {
      onData: (chunk) => this.#copy(capture, chunk, isFirst),
      onEnd: () => {
        if (!this.#captures.delete(capture)) return;
        // Not Buffer.concat: a small one lies in a shared pool, all of which would go to the thread.
        const bytes = new Uint8Array(capture.size);
        capture.chunks.reduce((offset, chunk) => offset + chunk.copy(bytes, offset), 0);
        add(bytes.length > 0 ? { contentType, encoding, bytes } : undefined);
      },
      onAbort: () => {
        if (!this.#captures.has(capture)) return;
        this.#abandon(capture);
        // The first whole reply is always checked.
        if (isFirst) tally.sampledAt.delete(status);
      },
    };
  }

  /** All since the last call. */
  take(): Observations[] {
    const now = performance.now();
    this.#heldBytes = 0;
    for (const capture of this.#captures) {
      if (now - capture.startedAt > LONGEST_CAPTURE) this.#abandon(capture);
      else this.#heldBytes += capture.size + SAMPLE_OVERHEAD;
    }
    for (const tally of this.#active) {
      this.#pendingOf(tally.group).dropped += tally.dropped;
      tally.dropped = 0;
      tally.counts = undefined;
    }
    this.#active = [];
    const services = [...this.#services];
    this.#services = new Map();
    return services.map(([group, { sightings, ...rest }]) => ({
      group,
      sightings: [...sightings.values()],
      ...rest,
    }));
  }

  #copy(capture: Capture, chunk: Buffer, isFirst: boolean): void {
    if (!this.#captures.has(capture)) return;
    if (!isFirst) this.#budget.spend(chunk.length / BYTES_PER_UNIT);
    capture.size += chunk.length;
    this.#heldBytes += chunk.length;
    if (capture.size > MAX_SAMPLE_BYTES || !this.#hasRoom(isFirst)) this.#abandon(capture);
    // A copy, since the chunk may be a small view of a large buffer.
    else capture.chunks.push(Buffer.from(chunk));
  }

  #hasRoom(isFirst: boolean): boolean {
    return this.#heldBytes <= heldBytesAllowed(isFirst);
  }

  #abandon(capture: Capture): void {
    this.#captures.delete(capture);
    capture.chunks.length = 0;
    this.#drop(capture.group);
  }

  #drop(group: string): undefined {
    this.#pendingOf(group).dropped++;
  }

  #newTally(group: string, operation: IndexedOperation): Tally {
    const sampledAt = new Map<number, number>();
    const tally = { group, operation, counts: undefined, dropped: 0, sampledAt, refusedStatus: 0, restsUntil: 0 };
    this.#tallies.set(operation, tally);
    return tally;
  }

  #activate(tally: Tally): OperationCalls {
    const { method, path } = tally.operation;
    tally.counts = { method, path, calls: 0, errors: 0, milliseconds: 0, lastCalledAt: 0, callers: new Map() };
    this.#pendingOf(tally.group).operations.push(tally.counts);
    this.#active.push(tally);
    return tally.counts;
  }

  #pendingOf(group: string): Pending {
    let pending = this.#services.get(group);
    if (!pending) {
      pending = { operations: [], sightings: new Map(), samples: [], dropped: 0, hasUnmatchedCalls: false };
      this.#services.set(group, pending);
    }
    return pending;
  }
}
