import type { Route, Target } from '../../gateway/routing/route.js';

export function targetOf(port: number, overrides: Partial<Target> = {}): Target {
  const origin = `${overrides.secure ? 'https' : 'http'}://127.0.0.1:${port}`;
  const id = overrides.id ?? `instance-${port}`;
  return {
    key: `node/${id}@${origin}`,
    id,
    node: 'node',
    origin,
    host: '127.0.0.1',
    port,
    secure: false,
    health: 'passing',
    weight: 1,
    version: undefined,
    registeredAt: 1,
    ...overrides,
  };
}

export function routeOf(group: string, overrides: Partial<Route> = {}): Route {
  return {
    service: `${group}-service`,
    group,
    prefix: `/${group}`,
    basePath: '',
    spec: { kind: 'probe' },
    specBase: undefined,
    shadowedBy: [],
    targets: [],
    settings: {},
    ...overrides,
  };
}
