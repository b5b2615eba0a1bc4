import { exportSPKI, generateKeyPair, SignJWT } from 'jose';
import { waitForStatus } from '../stage.js';
import { type Contender, caddy, nginx, nodePeer, specgate } from './contenders.js';
import { ORDER_BODY } from './upstream.js';
import type { Load } from './wrk.js';

export interface Entry {
  readonly name: string;
  readonly start: Contender;
  readonly load: Load;
  /** The entry that its ratio refers to; the first, unless named. */
  readonly against?: string;
}

export interface Scenario {
  readonly title: string;
  readonly entries: Entry[];
  readonly targets?: { readonly entry: string; readonly against: string; readonly atLeast: number }[];
}

const ENGINES = ['http-proxy', 'undici'];
const GET: Load = { paths: ['/shop/orders'] };
const POST: Load = { ...GET, headers: { 'Content-Type': 'application/json' }, body: ORDER_BODY };

const nameOf = (engine: string) => `Specgate, ${engine}`;

function field(load: Load): Entry[] {
  return [
    { name: 'plain http-proxy', start: nodePeer('http-proxy'), load },
    { name: '@fastify/http-proxy', start: nodePeer('fastify'), load },
    { name: 'Caddy', start: caddy, load },
    { name: 'nginx', start: nginx, load },
    ...ENGINES.map((engine) => ({ name: nameOf(engine), start: specgate({ proxy: { engine } }), load })),
  ];
}

/** Each engine with default settings, and with one thing more. */
function costOf(extra: string, load: Load, start: (settings: object) => Contender): Entry[] {
  return ENGINES.flatMap((engine) => {
    const against = nameOf(engine);
    return [
      { name: against, start: specgate({ proxy: { engine } }), load, against },
      { name: `${against}, ${extra}`, start: start({ proxy: { engine } }), load, against },
    ];
  });
}

/** A policy's cost counts only once it is seen to refuse. */
const refusing =
  (contender: Contender, status: number, request?: RequestInit): Contender =>
  async (arena) => {
    const running = await contender(arena);
    await waitForStatus(`${running.url}/shop/orders`, status, request);
    return running;
  };

async function jwt(): Promise<Scenario> {
  const { publicKey, privateKey } = await generateKeyPair('RS256');
  const claims = { iss: 'https://id.test', aud: 'api', sub: 'ann' };
  const token = await new SignJWT(claims).setProtectedHeader({ alg: 'RS256' }).setExpirationTime('2h').sign(privateKey);
  const auth = { jwt: { key: await exportSPKI(publicKey), issuer: claims.iss, audience: claims.aud } };
  const start = (settings: object) =>
    refusing(specgate({ ...settings, auth, services: { shop: { auth: 'jwt' } } }), 401);
  const load = { ...GET, headers: { Authorization: `Bearer ${token}` } };
  return {
    title: 'The cost of JWT (RS256, the same token on every request)',
    entries: costOf('auth: jwt', load, start),
  };
}

function validation(): Scenario {
  const invalid = { method: 'POST', headers: POST.headers, body: '{}' };
  const start = (settings: object) =>
    refusing(specgate({ ...settings, services: { shop: { validateRequests: true } } }), 400, invalid);
  return { title: 'The cost of validating a 1 KB POST', entries: costOf('validateRequests', POST, start) };
}

function routes(): Scenario {
  const everyRoute = { paths: Array.from({ length: 1000 }, (_, index) => `/shop${index || ''}/orders`) };
  return {
    title: '1,000 routes against 1',
    entries: [
      { name: '1 route', start: specgate({}), load: GET },
      { name: '1,000 routes', start: specgate({}, 1000), load: GET },
      { name: '1,000 routes, all called in turn', start: specgate({}, 1000), load: everyRoute },
    ],
    targets: [{ entry: '1,000 routes', against: '1 route', atLeast: 0.95 }],
  };
}

export const SCENARIOS: Record<string, () => Scenario | Promise<Scenario>> = {
  get: () => ({
    title: 'GET, with a 100-byte reply',
    entries: field(GET),
    targets: [
      { entry: nameOf('http-proxy'), against: 'plain http-proxy', atLeast: 0.9 },
      { entry: nameOf('undici'), against: '@fastify/http-proxy', atLeast: 1.5 },
      { entry: nameOf('undici'), against: 'Caddy', atLeast: 1.1 },
    ],
  }),
  routes,
  post: () => ({ title: 'POST of 1 KB', entries: field(POST) }),
  download: () => ({ title: 'Download of 1 MB', entries: field({ paths: ['/shop/large'] }) }),
  jwt,
  validation,
};
