import type { Target } from '../../routing/route.js';
import { ConnectionPool } from './connection-pool.js';

/** What the proxy knows of one healthy instance. It outlives the tables that name it. */
export class Instance {
  target: Target;
  /** Its Host header. */
  readonly authority: string;
  readonly pool: ConnectionPool;
  inFlight = 0;
  /** Since its last reply. */
  failures = 0;
  /** While it is ejected, when it gets its next request; else 0. */
  probeAt = 0;
  /** Its standing in the weighted rotation. */
  credit = 0;

  constructor(target: Target) {
    this.target = target;
    this.authority = authorityOf(target);
    this.pool = new ConnectionPool(target);
  }

  get isEjected(): boolean {
    return this.probeAt !== 0;
  }

  restore(): void {
    this.failures = 0;
    this.probeAt = 0;
  }
}

function authorityOf({ origin, port, secure }: Target): string {
  const authority = origin.slice(origin.indexOf('//') + 2);
  return port === (secure ? 443 : 80) ? authority.replace(/:\d+$/, '') : authority;
}
