import { join } from 'node:path';
import { freePort } from '../../support/ports.js';
import { type Running, type Stage, waitForStatus } from '../stage.js';
import { startNginx } from './upstream.js';

export interface Arena {
  readonly stage: Stage;
  readonly upstreamPort: number;
  /** The proxy's; wrk and the upstream share another. */
  readonly core: number;
}

export type Contender = (arena: Arena) => Promise<Running>;

async function whenReady(pid: number, port: number): Promise<Running> {
  const url = `http://127.0.0.1:${port}`;
  await waitForStatus(url, 200);
  return { pid, url };
}

export const nodePeer =
  (name: string): Contender =>
  async ({ stage, upstreamPort, core }) => {
    const port = await freePort();
    const script = join(import.meta.dirname, 'peers', `${name}.ts`);
    const node = [process.execPath, '--no-deprecation', '--import', import.meta.resolve('tsx')];
    return whenReady(await stage.start([...node, script, String(port), String(upstreamPort)], core), port);
  };

export const TRAEFIK = process.env.BENCH_TRAEFIK_BINARY ?? 'traefik';

/** With its defaults, but for a pool that holds every connection, and with its calls home turned off. */
export const traefik: Contender = async ({ stage, upstreamPort, core }) => {
  const port = await freePort();
  const http = {
    routers: { a: { rule: 'PathPrefix(`/`)', middlewares: ['strip'], service: 'a' } },
    middlewares: { strip: { stripPrefix: { prefixes: ['/a'] } } },
    services: { a: { loadBalancer: { servers: [{ url: `http://127.0.0.1:${upstreamPort}` }] } } },
  };
  const config = {
    global: { checkNewVersion: false, sendAnonymousUsage: false },
    entryPoints: { web: { address: `127.0.0.1:${port}` } },
    serversTransport: { maxIdleConnsPerHost: 256 },
    providers: { file: { filename: stage.write('routes.yaml', JSON.stringify({ http })) } },
  };
  const file = stage.write('traefik.yaml', JSON.stringify(config));
  return whenReady(await stage.start([TRAEFIK, `--configFile=${file}`], core), port);
};

export const nginx: Contender = async ({ stage, upstreamPort, core }) => {
  const { pid, port } = await startNginx(
    stage,
    core,
    'location / { proxy_pass http://shop; proxy_http_version 1.1; proxy_set_header Connection ""; }',
    `upstream shop { server 127.0.0.1:${upstreamPort}; keepalive 256; keepalive_requests 100000000; }`,
  );
  return whenReady(pid, port);
};

/** The services `a`, `a1` and so on, each with the upstream's document. `root` is another built copy of the package. */
export const specgate =
  (settings: object, { count = 1, root }: { count?: number; root?: string } = {}): Contender =>
  async ({ stage, upstreamPort, core }) => {
    const services = Array.from({ length: count }, (_, index) => ({
      Name: `a${index || ''}`,
      Address: '127.0.0.1',
      Port: upstreamPort,
      Meta: { 'gateway-spec': '/openapi.json' },
    }));
    const running = await stage.startGateway({ settings, services, readyPath: '/readyz', core, root });
    for (const { Name } of services) await waitForStatus(`${running.url}/v3/api-docs/${Name}`, 200, { method: 'HEAD' });
    return running;
  };
