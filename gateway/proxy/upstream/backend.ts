import { throttle } from '../../common/coalesce.js';
import type { Instance } from '../../model/service.js';
import type { ConnectionPool, ConnectionPools, PoolUser } from './connection-pool.js';

const RESTART_HINT_INTERVAL = 1000;

/** What the proxy knows of one healthy instance. It outlives a change of the table. */
export class Backend implements PoolUser {
  instance: Instance;
  /** Its Host header. */
  readonly authority: string;
  readonly pool: ConnectionPool;
  inFlight = 0;
  /** Requests sent to it. */
  calls = 0;
  /** When the last of them ended. */
  calledAt = Number.NEGATIVE_INFINITY;
  /** Calls without a valid reply, in a row. */
  failures = 0;
  /** The cause of those, by endpoint. */
  readonly failedEndpoints = new Map<string, string>();
  /** Those failures are its own: it cannot be reached, or a peer has served one of their endpoints. */
  isAtFault = false;
  failedAt = Number.NEGATIVE_INFINITY;
  /** A moving average over about ten calls, with 5xx replies as failures. */
  failureRate = 0;
  /** While it is ejected, when it gets its next request; else 0. */
  probeAt = 0;
  probesPassed = 0;
  probesNeeded = 1;
  /** Its running total in the weighted round robin. */
  currentWeight = 0;
  /** Since a connection to it last failed to open. */
  hasAnswered = false;
  readonly hintRestart: () => void;
  readonly #onPossibleRestart: () => void;

  constructor(instance: Instance, pools: ConnectionPools, onPossibleRestart: () => void) {
    this.instance = instance;
    this.authority = authorityOf(instance);
    this.#onPossibleRestart = onPossibleRestart;
    this.hintRestart = throttle(RESTART_HINT_INTERVAL, onPossibleRestart);
    this.pool = pools.join(this);
  }

  get isEjected(): boolean {
    return this.probeAt !== 0;
  }

  /** Going down is told at once, since another version may listen at this address within the second. */
  hintUnreachable(): void {
    if (this.hasAnswered) this.#onPossibleRestart();
    else this.hintRestart();
    this.hasAnswered = false;
  }

  /** Only if it has been called lately: a server that always closes early must not have all its services read anew. */
  onClosedEarly(idleLimit: number): void {
    if (performance.now() - this.calledAt <= idleLimit) this.hintRestart();
  }

  endFailures(): void {
    this.failures = 0;
    this.failedEndpoints.clear();
    this.isAtFault = false;
  }

  restore(): void {
    this.endFailures();
    this.failureRate = 0;
    this.probeAt = 0;
    this.probesPassed = 0;
  }
}

function authorityOf({ origin, port, secure }: Instance): string {
  const authority = origin.slice(origin.indexOf('//') + 2);
  return port === (secure ? 443 : 80) ? authority.replace(/:\d+$/, '') : authority;
}
