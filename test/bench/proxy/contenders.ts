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

export const caddy: Contender = async ({ stage, upstreamPort, core }) => {
  const port = await freePort();
  const transport = { protocol: 'http', keep_alive: { max_idle_conns_per_host: 256 } };
  const handle = [{ handler: 'reverse_proxy', transport, upstreams: [{ dial: `127.0.0.1:${upstreamPort}` }] }];
  const server = { listen: [`127.0.0.1:${port}`], automatic_https: { disable: true }, routes: [{ handle }] };
  const config = {
    admin: { disabled: true },
    logging: { logs: { default: { writer: { output: 'discard' } } } },
    apps: { http: { servers: { server } } },
  };
  const file = stage.write('caddy.json', JSON.stringify(config));
  return whenReady(await stage.start(['caddy', 'run', '--config', file], core), port);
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

/** The route `/shop` with its document, and `/shop1` and so on without one. */
export const specgate =
  (settings: object, routes = 1): Contender =>
  ({ stage, upstreamPort, core }) => {
    const services = Array.from({ length: routes }, (_, index) => ({
      Name: `shop${index || ''}`,
      Address: '127.0.0.1',
      Port: upstreamPort,
      Meta: { 'gateway-spec': index === 0 ? '/openapi.json' : 'none' },
    }));
    return stage.startGateway({ settings, services, readyPath: '/v3/api-docs/shop', core });
  };
