import type { Logger } from '../common/log.js';
import type { Route } from './route.js';

/** Logs the routes that came, went, moved or changed their number of healthy instances. */
export function logRouteChanges(log: Logger, before: readonly Route[], after: readonly Route[]): void {
  const previous = new Map(before.map((route) => [route.service, route]));
  for (const route of after) {
    const earlier = previous.get(route.service);
    previous.delete(route.service);
    if (earlier === route || (earlier && describe(earlier) === describe(route))) continue;
    log.info({ service: route.service }, `Routing ${describe(route)}`);
  }
  for (const { service, prefix } of previous.values()) log.info({ service }, `No longer routing ${prefix || '/'}`);
}

function describe({ prefix, targets }: Route): string {
  const healthy = targets.filter(({ weight }) => weight > 0).length;
  return `${prefix || '/'} to ${healthy} healthy of ${targets.length} registered`;
}
