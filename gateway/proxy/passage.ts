import type { Route } from '../routing/route.js';
import type { Exchange } from './exchange.js';
import type { Service } from './upstream/service.js';
import type { ServiceTable } from './upstream/service-table.js';

/** A request that may pass, and where to. A swap of the table changes none of its paths. */
export interface Passage {
  readonly exchange: Exchange;
  readonly table: ServiceTable;
  readonly service: Service;
  readonly route: Route;
  /** The route's prefix as the caller sees it, after that of any proxy in front. */
  readonly prefix: string;
  readonly upstreamPath: string;
  readonly query: string;
}
