import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from '../../../gateway/common/listen.js';
import { createSandbox, type Sandbox, statusOf, until } from '../../chaos/processes.js';
import { consulApi } from '../../support/consul-api.js';
import { printTable } from '../markdown.js';

// What one gateway asks of Consul: the embedded registry, or the otherwise unused agent at TEST_CONSUL_URL.

const LOOPBACK = { host: '127.0.0.1', port: 0, portFlag: '' };
const Check = { TTL: '1h', Status: 'passing' };
const BY_TAG = { Tags: ['gateway', 'gateway-spec=none'] };
const BY_META = { Meta: { 'gateway-spec': 'none' } };
const SEEDED_NODES = 200;
const SAMPLES = 5;

const CATALOGS = [
  { title: '20 exposed among 5,000', exposed: 20, others: 4980, instances: 1 },
  { title: '1,000 exposed among 5,000, with 3,000 checks', exposed: 1000, others: 4000, instances: 3 },
];

const range = (count: number) => Array.from({ length: count }, (_, n) => n);
const seededNode = (n: number) => ({ Node: `specgate-bench-${n % SEEDED_NODES}`, Address: '127.0.0.1' });

/** Counts requests, connections and bytes. Bodies count as they are on the wire, compressed or not. */
async function startCountingProxy(target: string) {
  const agent = new http.Agent({ keepAlive: true, timeout: 1000 });
  const counts = { requests: 0, bytes: 0, connections: 0, mostConnections: 0 };
  const server = http.createServer({ keepAliveTimeout: 0 }, (request, response) => {
    counts.requests++;
    const outgoing = http.get(`${target}${request.url}`, { agent, headers: request.headers }, (reply) => {
      counts.bytes += `${request.url}${request.rawHeaders}${reply.rawHeaders}`.length;
      reply.on('data', (chunk) => {
        counts.bytes += chunk.length;
      });
      reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers));
    });
    outgoing.on('error', () => response.destroy());
    response.on('close', () => response.writableFinished || outgoing.destroy());
  });
  server.on('connection', (socket) => {
    counts.mostConnections = Math.max(counts.mostConnections, ++counts.connections);
    socket.on('close', () => counts.connections--);
  });
  async function during(action: () => Promise<unknown>) {
    const { requests, bytes } = counts;
    await action();
    return `${counts.requests - requests} requests, ${((counts.bytes - bytes) / 1e6).toFixed(2)} MB`;
  }
  return { server, counts, during, url: `http://127.0.0.1:${await listen(server, LOOPBACK)}` };
}

async function tenInTenSeconds(register: (n: number) => Promise<unknown>) {
  for (const n of range(10)) await Promise.all([register(n), sleep(1000)]);
}

/** From sending the registration until `isLive`. */
async function timeUntilLive(register: (n: number) => Promise<unknown>, isLive: (n: number) => Promise<boolean>) {
  const times: number[] = [];
  for (const n of range(SAMPLES)) {
    await sleep(1000);
    const started = performance.now();
    await register(n);
    await until('the registration is live', () => isLive(n), { every: 3 });
    times.push(Math.round(performance.now() - started));
  }
  times.sort((a, b) => a - b);
  return `${times[SAMPLES >> 1]} ms (worst ${times.at(-1)})`;
}

async function measure(sandbox: Sandbox, { exposed, others, instances }: (typeof CATALOGS)[number]) {
  const consul = consulApi(process.env.TEST_CONSUL_URL ?? (await sandbox.startRegistry()).url);
  const proxy = await startCountingProxy(consul.url);
  const services = ['old', 'new'].map((age) => http.createServer((_, response) => response.end(age)));
  const [Port, newPort] = await Promise.all(services.map((server) => listen(server, LOOPBACK)));
  const ids = new Set<string>();
  let seeded = 0;
  function register(Name: string, suffix: string | number, fields: object) {
    ids.add(`${Name}-${suffix}`);
    return consul.register({ Name, ID: `${Name}-${suffix}`, Port, ...fields });
  }
  function deregister(id: string) {
    ids.delete(id);
    return consul.deregister(id);
  }
  /** A real agent slows down with thousands of services of its own, so there they go straight into the catalog. */
  function seed(Service: string, suffix: number, fields: object, check?: object) {
    if (!process.env.TEST_CONSUL_URL) return register(Service, suffix, { ...fields, Check: check });
    const ID = `${Service}-${suffix}`;
    return consul.put('/catalog/register', {
      ...seededNode(seeded++),
      Service: { Service, ID, Port, ...fields },
      Check: check && { CheckID: ID, Name: ID, ServiceID: ID, Status: 'passing' },
    });
  }

  try {
    for (const n of range(others)) await seed(`other${n}`, 0, {});
    for (const n of range(exposed)) for (const i of range(instances)) await seed(`svc${n}`, i, BY_META, Check);
    const gateway = await sandbox.startGateway(['--consul', proxy.url]);
    const isRouted = async (name: string) => (await statusOf(`${gateway.url}/${name}/x`)) === 200;
    const newService = (prefix: string, fields: object) =>
      timeUntilLive(
        (n) => register(`${prefix}${n}`, 0, fields),
        (n) => isRouted(`${prefix}${n}`),
      );
    const spread = (n: number) => `svc${Math.floor((((n * 2) % SAMPLES) * (exposed - 1)) / (SAMPLES - 1))}`;
    const answers = async (n: number) => {
      const texts = [];
      for (const _ of range(instances + 1)) texts.push(await (await fetch(`${gateway.url}/${spread(n)}/x`)).text());
      return texts;
    };
    const unchecked = (n: number) => `other${others - 11 - n}`;
    const figures = {
      'Start, and the next 5 s': await proxy.during(async () => {
        await until('the gateway routes', () => isRouted(`svc${exposed - 1}`), { within: 120_000 });
        await sleep(5000);
      }),
      'Ten unrelated services in 10 s': await proxy.during(() =>
        tenInTenSeconds((n) => register(`job${n}`, 0, { Check })),
      ),
      'Ten further instances of unrelated services, with checks': await proxy.during(() =>
        tenInTenSeconds((n) => register(`other${others - 1 - n}`, 1, { Check })),
      ),
      'The same, without checks': await proxy.during(() => tenInTenSeconds((n) => register(unchecked(n), 2, {}))),
      'Those ten change their port': await proxy.during(() =>
        tenInTenSeconds((n) => register(unchecked(n), 2, { Port: newPort })),
      ),
      'Those ten deregister': await proxy.during(() => tenInTenSeconds((n) => deregister(`${unchecked(n)}-2`))),
      'A new service with the tag is routed': await newService('tagged', BY_TAG),
      'A new service with only a meta key is routed': await newService('meta', BY_META),
      'A further instance without checks is routed': await timeUntilLive(
        (n) => register(spread(n), 'new', { ...BY_META, Port: newPort }),
        async (n) => (await answers(n)).includes('new'),
      ),
      'Its deregistration takes effect': await timeUntilLive(
        (n) => deregister(`${spread(n)}-new`),
        async (n) => !(await answers(n)).includes('new'),
      ),
      'Most connections': String(proxy.counts.mostConnections),
    };
    await gateway.end('SIGTERM');
    return figures;
  } finally {
    for (const server of [proxy.server, ...services]) server.close().closeAllConnections();
    if (process.env.TEST_CONSUL_URL) {
      for (const n of range(SEEDED_NODES)) await consul.put('/catalog/deregister', seededNode(n));
      for (const id of ids) await consul.deregister(id);
    }
  }
}

export async function run() {
  const columns: Record<string, string>[] = [];
  for (const catalog of CATALOGS) {
    const sandbox = createSandbox();
    columns.push(await measure(sandbox, catalog).finally(sandbox.close));
  }
  const rows = Object.keys(columns[0] ?? {}).map((what) => [what, ...columns.map((column) => column[what] ?? '')]);
  printTable('Load on Consul', ['What', ...CATALOGS.map(({ title }) => title)], rows);
}
