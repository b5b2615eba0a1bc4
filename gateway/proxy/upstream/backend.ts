import { throttle } from '../../common/coalesce.js';
import type { Instance } from '../../model/service.js';
import { ConnectionPool } from './connection-pool.js';

const RESTART_HINT_INTERVAL = 1000;

/** What the proxy knows of one healthy instance. It outlives a change of the table. */
export class Backend {
  instance: Instance;
  /** Its Host header. */
  readonly authority: string;
  /** Not shared with other services at this address: one could close a connection under another, or hide a restart from it. */
  pool: ConnectionPool;
  inFlight = 0;
  /** Requests sent to it. */
  calls = 0;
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

  constructor(instance: Instance, onPossibleRestart: () => void) {
    this.instance = instance;
    this.authority = authorityOf(instance);
    this.#onPossibleRestart = onPossibleRestart;
    this.hintRestart = throttle(RESTART_HINT_INTERVAL, onPossibleRestart);
    this.pool = new ConnectionPool(instance, this.hintRestart);
  }

  get isEjected(): boolean {
    return this.probeAt !== 0;
  }

  /** After a new registration, open connections may still lead to the former process, as behind a TCP balancer. */
  update(instance: Instance): void {
    if (instance.registeredAt !== this.instance.registeredAt) {
      this.pool.close();
      this.pool = new ConnectionPool(instance, this.hintRestart);
    }
    this.instance = instance;
  }

  /** Going down is told at once, since another version may listen at this address within the second. */
  hintUnreachable(): void {
    if (this.hasAnswered) this.#onPossibleRestart();
    else this.hintRestart();
    this.hasAnswered = false;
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
