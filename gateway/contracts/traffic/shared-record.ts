// Replicas share one record through Redis. Each appends its updates to a stream and applies those of the others, so
// all hold the whole record. Now and then one of them saves a snapshot, from which a replica that joins starts.
import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import * as z from 'zod';
import { lazy } from '../../common/lazy.js';
import type { ProblemTracker } from '../../common/problem-log.js';
import { connectRedis, redisProblem } from '../../common/redis.js';
import { decode } from '../history/store/format.js';
import { serviceRecordSchema, TrafficRecord, type Update, updateSchema } from './record.js';
import { fleetSchema } from './watch.js';

const STREAM = '{specgate:traffic}:updates';
const SNAPSHOT = '{specgate:traffic}:snapshot';
const LOCK = '{specgate:traffic}:saving';
const SENT = '{specgate:traffic}:sent:';
const ANNOUNCED = '{specgate:traffic}:announced:';
/** The snapshot's one field that is not a service. No group has a space. */
const HEAD = ' head';

const UNAVAILABLE = 'traffic-not-shared';
const REPLY_TIMEOUT = 1500;
const REST_AFTER_TIMEOUT = 5000;
const SNAPSHOT_EVERY = 30_000;
/** Of the stream, before the snapshot: for replicas that are a little behind. */
const STREAM_KEPT = 30_000;
const ANNOUNCED_SECONDS = 3600;

/** An update whose reply was lost is sent again, and must not be added twice. */
const APPEND_ONCE = `
if redis.call('get', KEYS[2]) == ARGV[1] then return end
redis.call('xadd', KEYS[1], '*', ARGV[2], ARGV[3])
redis.call('set', KEYS[2], ARGV[1], 'EX', 86400)`;

/** `position` is the last entry of the stream that the snapshot includes. */
const headSchema = z.object({ id: z.string(), position: z.string(), fleet: fleetSchema });

type Entry = [position: string, runAndUpdate: string[]];

export class SharedRecord {
  /** The same on every replica that has joined. */
  id: string | undefined;
  /** Until when the other replicas' calls are in the record. */
  syncedAt = 0;
  /** Undefined for as long as ioredis cannot be loaded. */
  readonly #client: () => Promise<Redis | undefined>;
  readonly #changed: Set<string>;
  #unsent = new TrafficRecord();
  #sending: { readonly id: string; readonly text: string } | undefined;
  #position: string | undefined;
  #snapshotAt = 0;
  #restUntil = 0;

  constructor(
    readonly url: string,
    private readonly record: TrafficRecord,
    private readonly run: string,
    private readonly problems: ProblemTracker,
  ) {
    const connect = lazy(() => connectRedis(url, { timeout: REPLY_TIMEOUT, onError: (error) => this.#fail(error) }));
    this.#client = () => connect().catch((error: unknown) => void this.#fail(error));
    void this.#client();
    this.#changed = record.trackChanges();
    // Redis cannot know that the run before this one was killed.
    const ended = Object.entries(record.fleet.runs).filter(([, { endedAt }]) => endedAt !== undefined);
    this.queue({ fleet: { runs: Object.fromEntries(ended), missed: [] }, services: [] });
  }

  /** For an update that has been added to the record here. */
  queue(update: Update): void {
    this.#unsent.add(update);
  }

  /** Never rejects. Nothing may be added to the record while it runs, or a snapshot would not fit its position. */
  async sync(): Promise<void> {
    const client = await this.#client();
    if (client?.status !== 'ready' || performance.now() < this.#restUntil) return;
    try {
      const startedAt = Date.now();
      await this.#send(client);
      const isDue = startedAt - this.#snapshotAt > SNAPSHOT_EVERY;
      if (isDue) this.#snapshotAt = startedAt;
      const maySave = isDue && (await this.#lock(client));
      if (!(await this.#catchUp(client)) && !(await this.#load(client)) && !(await this.#seed(client, maySave))) return;
      if (maySave) await this.#save(client);
      this.syncedAt = startedAt;
      this.problems.clear(UNAVAILABLE, 'Redis answers again, so the traffic record is shared again.');
    } catch (error) {
      if (client.status === 'ready') this.#restUntil = performance.now() + REST_AFTER_TIMEOUT;
      this.#fail(error);
    }
  }

  /** True for only one replica. When Redis cannot tell, announcing twice is better than never. */
  async claimAnnouncement(key: string): Promise<boolean> {
    const client = await this.#client();
    return (await client?.set(ANNOUNCED + key, '', 'EX', ANNOUNCED_SECONDS, 'NX').catch(() => 'OK')) !== null;
  }

  async close(): Promise<void> {
    (await this.#client())?.disconnect();
    this.problems.clear(UNAVAILABLE);
  }

  async #send(client: Redis): Promise<void> {
    const isRetry = this.#sending !== undefined;
    if (!this.#sending) {
      this.#sending = { id: randomUUID(), text: JSON.stringify(this.#unsent.asUpdate()) };
      this.#unsent = new TrafficRecord();
    }
    await client.eval(APPEND_ONCE, 2, STREAM, SENT + this.run, this.#sending.id, this.run, this.#sending.text);
    this.#sending = undefined;
    if (isRetry) await this.#send(client);
  }

  async #lock(client: Redis): Promise<boolean> {
    return (await client.set(LOCK, this.run, 'PX', SNAPSHOT_EVERY, 'NX')) !== null;
  }

  /** False if the stream no longer reaches back to where this replica was. */
  async #catchUp(client: Redis): Promise<boolean> {
    const [first, ...entries] = this.#position === undefined ? [] : await client.xrange(STREAM, this.#position, '+');
    if (!first || first[0] !== this.#position) return false;
    this.#apply(entries, this.run);
    return true;
  }

  /** Replaces the record with the one in Redis, which has all that this replica has sent. False if there is none. */
  async #load(client: Redis): Promise<boolean> {
    const { [HEAD]: headText = '', ...texts } = await client.hgetall(SNAPSHOT);
    const head = decode(Buffer.from(headText), headSchema);
    if (!head) return false;
    const entries = await client.xrange(STREAM, head.position, '+');
    const services = Object.values(texts).flatMap((text) => decode(Buffer.from(text), serviceRecordSchema) ?? []);
    this.record.replaceWith({ fleet: head.fleet, services });
    this.id = head.id;
    this.#position = head.position;
    if (entries[0]?.[0] === head.position) entries.shift();
    else this.#noteLossSince(Number.parseInt(head.position, 10));
    this.#apply(entries, undefined);
    return true;
  }

  /** Redis is new, or has lost its data. The record here becomes the shared one. */
  async #seed(client: Redis, hasLock: boolean): Promise<boolean> {
    if (!hasLock && !(await this.#lock(client))) return false;
    this.#apply(await client.xrange(STREAM, '-', '+'), this.run);
    this.#noteLossSince(this.syncedAt);
    await this.#save(client);
    return true;
  }

  #apply(entries: readonly Entry[], skippedRun: string | undefined): void {
    for (const [position, [run, text = '']] of entries) {
      this.#position = position;
      if (run === skippedRun) continue;
      const update = decode(Buffer.from(text), updateSchema);
      if (update) this.record.add(update);
      else this.#noteLossSince(this.syncedAt);
    }
  }

  #noteLossSince(time: number): void {
    const update: Update = { fleet: { runs: {}, missed: [[time, Date.now()]] }, services: [] };
    this.record.add(update);
    this.queue(update);
  }

  async #save(client: Redis): Promise<void> {
    const { services, fleet } = this.record;
    const isWhole = await client.hexists(SNAPSHOT, HEAD);
    // A replica that stalled may have lost its turn to one that is further on.
    if (this.#position === undefined || (await client.get(LOCK)) !== this.run) return;
    this.id ??= randomUUID();
    const transaction = client.multi();
    for (const group of isWhole ? this.#changed : services.keys()) {
      if (services.has(group)) transaction.hset(SNAPSHOT, group, JSON.stringify(services.get(group)));
      else transaction.hdel(SNAPSHOT, group);
    }
    transaction.hset(SNAPSHOT, HEAD, JSON.stringify({ id: this.id, position: this.#position, fleet }));
    await transaction.exec();
    this.#changed.clear();
    await client.xtrim(STREAM, 'MINID', Number.parseInt(this.#position, 10) - STREAM_KEPT);
  }

  #fail(error: unknown): void {
    this.problems.raise(redisProblem(UNAVAILABLE, error, "the traffic record lacks the other replicas' calls"));
  }
}
