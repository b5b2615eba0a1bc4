import { ConsulError } from './consul-error.js';
import type { ServiceReader } from './service-reader.js';
import type { ServiceStore, StoredService } from './service-store.js';
import type { Session } from './session.js';
import { backOff, pause, watch } from './watch.js';

/** Under the minute after which many load balancers close a silent connection. */
const WAIT = 50_000;
const LONGEST_RETRY = 5000;

export interface FollowContext {
  readonly session: Session;
  readonly store: ServiceStore;
  readonly reader: ServiceReader;
  /** The keys of the services to keep up to date. It changes in place. */
  readonly followed: ReadonlySet<string>;
}

/** The catalog's index has moved. */
export interface CatalogWrite {
  readonly from: number;
  readonly to: number;
  /** The query was already waiting, so it was woken by the write at `to`, or by one just before it. */
  readonly hasBlocked: boolean;
  /** The services that came, went or changed their tags. */
  readonly changed: readonly string[];
  /** Resolves once those have been read. */
  readonly changesRead: Promise<unknown>;
}

/** Finds the changes that the catalog's listing does not show, such as health or a further instance, and has them read. */
export interface ChangeDetector {
  /** From then on, no change after a read is missed. */
  readonly ready: Promise<unknown>;
  onRead(key: string, now: StoredService, before: StoredService | undefined): void;
  onUnfollowed?(key: string): void;
  onCatalogWrite?(write: CatalogWrite): void;
  stop(): void;
}

/** One blocking query for each service. Exact, and woken by nothing else, but each holds a connection. */
export class ServiceWatches implements ChangeDetector {
  readonly ready = Promise.resolve();
  private readonly watches = new Map<string, AbortController>();

  constructor(private readonly context: FollowContext) {}

  onRead(key: string): void {
    const { session, followed } = this.context;
    if (!followed.has(key) || this.watches.has(key)) return;
    const controller = new AbortController();
    this.watches.set(key, controller);
    session.spawn(this.follow(key, controller.signal), controller.signal);
  }

  onUnfollowed(key: string): void {
    this.watches.get(key)?.abort();
    this.watches.delete(key);
  }

  stop(): void {
    for (const key of this.watches.keys()) this.onUnfollowed(key);
  }

  private async follow(key: string, signal: AbortSignal): Promise<void> {
    const { session, store, reader } = this.context;
    // A client agent streams its replies to blocking queries, without the headers on ACLs and the leader. So a reply only
    // says when to read.
    const readAgain = async (): Promise<boolean> => {
      const before = store.services.get(key)?.instances;
      await reader.read(key);
      return before !== store.services.get(key)?.instances;
    };
    for (let failures = 0; !signal.aborted; failures++) {
      const { name = key, index } = store.services.get(key) ?? {};
      try {
        await watch({
          signal,
          from: index,
          wait: WAIT,
          ask: (blocking) => session.client.service(name, { blocking, signal }),
          onReply(_, { hasMoved }) {
            failures = 0;
            return hasMoved && readAgain();
          },
        });
      } catch (error) {
        // The agent has no connection to spare, so discovery must do without these watches.
        if (error instanceof ConsulError && error.status === 429) throw error;
      }
      await pause(backOff(failures, LONGEST_RETRY), signal);
      if (!signal.aborted) await readAgain();
    }
  }
}
