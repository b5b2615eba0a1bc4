import { nearest } from '../common/suggest.js';
import type { Settings } from '../config/settings.js';
import type { Problem } from '../openapi/problem.js';
import type { Route } from './route.js';

/** A mistyped name under `services` would leave the real service without its policy, and nothing else would tell. */
export function unusedSettings({ services }: Settings, routes: readonly Route[]): Problem[] {
  if (Object.keys(services).length === 0) return [];
  const names = new Set(routes.flatMap(({ group, service }) => [group, service]));
  const unconfigured = routes.map(({ group }) => group).filter((group) => !Object.hasOwn(services, group));
  return Object.keys(services)
    .filter((name) => !names.has(name))
    .map((name) => {
      const meant = nearest(name, unconfigured);
      return {
        code: 'settings-unused',
        message: `The settings under services.${name} apply to no routed service.`,
        remedy: meant ? `Did you mean services.${meant}?` : 'They apply as soon as one has that group name.',
      };
    });
}
