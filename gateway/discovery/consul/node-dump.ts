import { Allowance } from '../../common/allowance.js';
import { fingerprintOf, parseNodeDump, versionOf } from './replies.js';
import type { FollowContext } from './service-watches.js';
import { pause } from './watch.js';

/** In instances and checks. A longer dump costs Consul's servers more than reading a thousand services one by one. */
const LARGEST = 20_000;
const ITEMS_PER_SECOND = 5000;
/** No dump counts for more, so that none waits over 2.5 s for its turn. */
const MOST_ITEMS = 12_500;
const RETRY_AFTER = 600_000;

/**
 * Consul's only list of all instances, which shows in one request which services have changed. It is made for Consul's
 * web UI and is no stable API, so it only ever says what to read, and discovery also works without it.
 */
export class NodeDump {
  /** The longer the dumps are, the rarer. */
  private readonly items = new Allowance(MOST_ITEMS, ITEMS_PER_SECOND);
  private unusableUntil = 0;

  constructor(
    private readonly context: FollowContext,
    private readonly signal: AbortSignal,
  ) {}

  /** Resolves when Consul may be asked again. */
  turn(): Promise<void> {
    return pause((-this.items.left() / ITEMS_PER_SECOND) * 1000, this.signal);
  }

  /** The followed services that differ from their last read, or undefined when there is no dump to be had. */
  async changedKeys(knownChecks: number): Promise<string[] | undefined> {
    const { session, store, reader, followed } = this.context;
    if (performance.now() < this.unusableUntil || store.listing.size + knownChecks > LARGEST) return undefined;
    const dump = await session.client
      .nodeDump({ signal: this.signal })
      .then((reply) => parseNodeDump(session.client, reply))
      .catch(() => undefined);
    if (!dump?.size || dump.size > LARGEST) this.unusableUntil = performance.now() + RETRY_AFTER;
    if (!dump?.size) return undefined;
    this.items.spend(Math.min(dump.size, MOST_ITEMS));
    // A read in flight may yet show its service as it was before.
    const inFlight = new Set(reader.keysInFlight());
    return [...followed].filter((key) => {
      const versions = store.services.get(key)?.instances.map(versionOf) ?? [];
      return inFlight.has(key) || fingerprintOf(versions) !== (dump.services.get(key) ?? '');
    });
  }
}
