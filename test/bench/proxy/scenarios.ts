import { spawnSync } from 'node:child_process';
import { exportSPKI, generateKeyPair, SignJWT } from 'jose';
import { waitForStatus } from '../stage.js';
import { type Contender, nginx, nodePeer, specgate, TRAEFIK, traefik } from './contenders.js';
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
const { publicKey, privateKey } = await generateKeyPair('RS256');
const claims = { iss: 'https://id.test', aud: 'api', sub: 'ann', azp: 'web' };
const token = await new SignJWT(claims).setProtectedHeader({ alg: 'RS256' }).setExpirationTime('2h').sign(privateKey);
const headers = { Authorization: `Bearer ${token}` };

const GET: Load = { paths: ['/a/items/7?n=1'], headers };
const POST: Load = {
  paths: ['/a/orders'],
  headers: { ...headers, 'Content-Type': 'application/json' },
  body: ORDER_BODY,
};

const nameOf = (engine: string, extra?: string) => ['Specgate', engine, extra].filter(Boolean).join(', ');
const plain = (engine: string, load: Load): Entry => ({
  name: nameOf(engine),
  start: specgate({ proxy: { engine } }),
  load,
});

/** Traefik runs when its binary is at hand, and so does the built copy of Specgate that BENCH_BASELINE names. */
function field(load: Load): Entry[] {
  const root = process.env.BENCH_BASELINE;
  const baselines = ENGINES.map((engine) => ({
    name: `Baseline, ${engine}`,
    start: specgate({ proxy: { engine } }, { root }),
    load,
  }));
  return [
    { name: 'plain http-proxy', start: nodePeer('http-proxy'), load },
    { name: '@fastify/http-proxy', start: nodePeer('fastify'), load },
    { name: 'bare undici', start: nodePeer('undici'), load },
    { name: 'nginx', start: nginx, load },
    ...(spawnSync(TRAEFIK, ['version']).error ? [] : [{ name: 'Traefik', start: traefik, load }]),
    ...ENGINES.map((engine) => plain(engine, load)),
    ...(root ? baselines : []),
  ];
}

/** A token and validation. Their cost counts only once both are seen to refuse. */
const guarded =
  (engine: string): Contender =>
  async (arena) => {
    const auth = { jwt: { key: await exportSPKI(publicKey), issuer: claims.iss, audience: claims.aud } };
    const running = await specgate({ proxy: { engine }, auth, defaults: { auth: 'jwt', validateRequests: true } })(
      arena,
    );
    await waitForStatus(`${running.url}/a/items/7`, 401);
    await waitForStatus(`${running.url}/a/items/7?n=0`, 400, { headers });
    return running;
  };

export const SCENARIOS: Record<string, () => Scenario> = {
  get: () => ({
    title: 'GET /a/items/7?n=1, with a token and a 100-byte reply',
    entries: field(GET),
    targets: [
      { entry: nameOf('http-proxy'), against: 'Traefik', atLeast: 1.1 },
      { entry: nameOf('undici'), against: 'Traefik', atLeast: 1.75 },
      ...ENGINES.map((engine) => ({ entry: nameOf(engine), against: `Baseline, ${engine}`, atLeast: 0.95 })),
    ],
  }),
  policy: () => ({
    title: 'The cost of policy, on that GET',
    entries: ENGINES.flatMap((engine) => [
      { ...plain(engine, GET), against: nameOf(engine) },
      { name: nameOf(engine, 'RS256 and validation'), start: guarded(engine), load: GET, against: nameOf(engine) },
    ]),
    targets: ENGINES.map((engine) => ({
      entry: nameOf(engine, 'RS256 and validation'),
      against: nameOf(engine),
      atLeast: 0.8,
    })),
  }),
  observe: () => ({
    title: 'The cost of watching, on that GET',
    entries: ENGINES.flatMap((engine) => {
      const off = nameOf(engine, 'observe: false');
      return [
        { name: off, start: specgate({ proxy: { engine }, defaults: { observe: false } }), load: GET, against: off },
        { ...plain(engine, GET), against: off },
      ];
    }),
    targets: ENGINES.map((engine) => ({
      entry: nameOf(engine),
      against: nameOf(engine, 'observe: false'),
      atLeast: 0.95,
    })),
  }),
  services: () => ({
    title: '1,000 services against 1',
    entries: [
      { name: '1 service', start: specgate({}), load: GET },
      {
        name: '1,000 services, called in turn',
        start: specgate({}, { count: 1000 }),
        load: { headers, paths: Array.from({ length: 1000 }, (_, index) => `/a${index || ''}/items/7?n=1`) },
      },
    ],
    targets: [{ entry: '1,000 services, called in turn', against: '1 service', atLeast: 0.9 }],
  }),
  post: () => ({
    title: 'POST of 1 KB',
    entries: [
      ...field(POST),
      ...ENGINES.map((engine) => ({
        name: nameOf(engine, 'RS256 and validation'),
        start: guarded(engine),
        load: POST,
      })),
    ],
  }),
  download: () => ({ title: 'Download of 1 MB', entries: field({ paths: ['/a/large'] }) }),
};
