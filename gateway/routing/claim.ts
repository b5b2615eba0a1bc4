import { isDeepStrictEqual } from 'node:util';
import { routeKey, routeName } from '../common/route-syntax.js';
import type { Settings } from '../config/settings.js';
import type { RegisteredService } from '../discovery/snapshot.js';
import type { Problem } from '../model/problem.js';
import type { Instance, Service, WithheldPaths } from '../model/service.js';
import type { ServiceSettings } from '../model/service-settings.js';
import { compileWithheld } from '../openapi/mapping/route-paths.js';
import { groupNameOf, type Registrant, type Registration, readRegistration } from './registration.js';
import { isOwnPath } from './router.js';
import type { WantedRoute } from './tag-routes.js';

/** What a service asks for, before it is weighed against the others. */
export interface Claim {
  readonly name: string;
  /** Undefined when the problems allow no route. */
  readonly service: WantedService | undefined;
  readonly isStatic: boolean;
  /** Consul's index of its oldest registration. */
  readonly since: number;
  readonly problems: readonly Problem[];
}

export interface WantedService extends Omit<Service, 'routes'> {
  readonly routes: readonly WantedRoute[];
}

/** `registered` has only the exposed instances. */
export function claimOf(registered: RegisteredService, settings: Settings): Claim {
  const { name, instances, isStatic = false } = registered;
  // By message, since every instance of a service tends to repeat the same mistake.
  const problems = new Map<string, Problem>();
  const group = groupNameOf(name);
  const service = serviceOf(registered, {
    name,
    group,
    settings: serviceSettingsOf(settings, group, name),
    discovery: settings.discovery,
    report: (problem) => problems.set(problem.message, problem),
  });
  const since = instances.reduce((oldest, { createIndex }) => Math.min(oldest, createIndex), Number.MAX_SAFE_INTEGER);
  return { name, service, isStatic, since, problems: [...problems.values()] };
}

function serviceOf(registered: RegisteredService, registrant: Registrant): WantedService | undefined {
  const { name, group, settings, report } = registrant;
  if (group === '' || group === 'swagger-config') {
    report(invalidName(name));
    return undefined;
  }
  const isAllowed = ({ prefix }: WantedRoute): boolean => {
    if (isOwnPath(prefix)) report(ownPathClaimed(prefix));
    return !isOwnPath(prefix);
  };
  const all = registered.instances
    .flatMap((instance) => readRegistration(instance, registrant) ?? [])
    .map((registration) => ({ ...registration, routes: registration.routes.filter(isAllowed) }))
    .sort(newestFirst);
  const routable = all.filter(({ routes }) => routes.length > 0);
  const open = routable.filter(({ routes }) => routes.some(({ withheld }) => !withheld));

  // The newest healthy instance speaks for the service, but a guard counts on whichever instance has it.
  const leading = open.find(({ instance }) => instance.weight > 0) ?? open[0] ?? routable[0];
  if (!leading) return undefined;
  if (open.some((other) => !isDeepStrictEqual(other.routes, leading.routes))) report(instancesDiffer(leading));
  const withheldPaths = uniqueBy(
    all.flatMap((each) => each.withheldPaths),
    JSON.stringify,
  );
  const held = all.flatMap((each) => each.routes.filter(({ withheld }) => withheld));
  const routes = settledRoutes([...leading.routes, ...held], withheldPaths, report);

  const { contextPath, specBase } = leading;
  const serving = routable.filter(servesPathsOf(leading));
  const spec = currentSpecOf(serving) ?? leading.spec;
  const instances = withShares(serving).map(({ instance, spec: own }) =>
    isDeepStrictEqual(own, spec) ? instance : { ...instance, spec: own },
  );
  return {
    name,
    group,
    routes,
    ...(withheldPaths.length > 0 && { withheldPaths }),
    ...(contextPath && { contextPath }),
    spec,
    specBase,
    instances,
    settings,
  };
}

/** Chosen as the current revision is, so that a further old instance with `gateway-spec: none` leaves the docs as they are. */
function currentSpecOf(registrations: readonly Registration[]): Service['spec'] | undefined {
  const oldestFirst = registrations.filter(({ instance }) => instance.weight > 0).reverse();
  return uniqueBy(oldestFirst, ({ spec }) => JSON.stringify(spec)).at(-1)?.spec;
}

/** Each address once. A route is withheld too if all that it reaches is. */
function settledRoutes(
  wanted: readonly WantedRoute[],
  withheldPaths: readonly WithheldPaths[],
  report: Registrant['report'],
): WantedRoute[] {
  const isWithheld = compileWithheld(withheldPaths);
  const routes = new Map<string, WantedRoute>();
  for (const route of wanted) {
    const { basePath, exact } = route;
    const first = routes.get(routeKey(route));
    if (first && !route.withheld && first.basePath !== basePath) report(routeRepeated(first));
    if (first && (!route.withheld || route.isSpare)) continue;
    const reachesNothing = isWithheld(basePath) && (exact || isWithheld(`${basePath}/*`));
    routes.set(routeKey(route), reachesNothing ? { ...route, withheld: true } : route);
  }
  return [...routes.values()];
}

/** An instance with other base paths would be sent paths that it does not serve. One that only lacks a new route stays. */
function servesPathsOf(leading: Registration): (other: Registration) => boolean {
  const basePaths = new Map(leading.routes.map((route) => [routeKey(route), route.basePath]));
  const served = new Set(basePaths.values());
  return ({ routes }) =>
    routes === leading.routes ||
    (routes.some(({ basePath, withheld }) => !withheld && served.has(basePath)) &&
      routes.every((route) => !basePaths.has(routeKey(route)) || served.has(route.basePath)));
}

const SHARE_SCALE = 10_000;

/** As in fabio, the healthy instances that ask for no share divide the rest evenly. */
function withShares(registrations: readonly Registration[]): readonly Registration[] {
  const healthy = registrations.filter(({ instance }) => instance.weight > 0);
  const shares = healthy.flatMap(({ share }) => share ?? []);
  if (shares.length === 0) return registrations;
  const rest = Math.max(0, 1 - shares.reduce((sum, share) => sum + share)) / (healthy.length - shares.length);
  const weighted = (instance: Instance, share = rest): Instance =>
    instance.weight > 0 ? { ...instance, weight: Math.round(share * SHARE_SCALE) } : instance;
  return registrations.map((each) => ({ ...each, instance: weighted(each.instance, each.share) }));
}

function uniqueBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}

/** The name in Consul counts too: writing it by mistake must not leave a service without its `auth`. */
function serviceSettingsOf({ defaults, services }: Settings, group: string, name: string): ServiceSettings {
  const entry = (key: string): ServiceSettings | undefined =>
    Object.hasOwn(services, key) ? services[key] : undefined;
  return { ...defaults, ...entry(name), ...entry(group) };
}

function newestFirst({ instance: a }: Registration, { instance: b }: Registration): number {
  return b.registeredAt - a.registeredAt || (a.key < b.key ? -1 : 1);
}

function invalidName(name: string): Problem {
  return {
    code: 'invalid-name',
    message: `The name "${name}" gives no usable group name.`,
    remedy: 'Register it under a name with ASCII letters or digits, other than swagger-config.',
  };
}

function ownPathClaimed(prefix: string): Problem {
  return {
    code: 'prefix-reserved',
    message: `The prefix ${prefix} is one of the gateway's own paths.`,
    remedy: 'Choose another with the meta key gateway-prefix.',
  };
}

function routeRepeated(first: WantedRoute): Problem {
  return {
    code: 'route-repeated',
    message: `The route ${routeName(first)} is given with two base paths. The first holds: ${first.basePath || '/'}.`,
    remedy: 'Remove one of them.',
  };
}

function instancesDiffer({ instance, routes }: Registration): Problem {
  const listed = routes.slice(0, 3).map((route) => `prefix ${routeName(route)}, base path ${route.basePath || '/'}`);
  return {
    code: 'registrations-differ',
    message:
      `Its instances register different prefixes or base paths. Those of "${instance.id}" hold: ` +
      `${listed.join('; ')}. Instances with another base path get no traffic.`,
    remedy: 'Finish the deploy, or give every instance the same routes and base path.',
  };
}
