import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Reading, statusOf, until } from './processes.js';
import type { Stage } from './stage.js';

const AT_ONCE = 50;
/** Grown tables and V8's notes on types stay. A request's objects, kept each time, would be more. */
const DATA_SLACK = 2e6;
/** The history, which is bounded, remembers a service that has gone. */
const KEPT_PER_SERVICE = 3000;
/** Idle connections close within this time. */
const SETTLING = 6000;

const ABANDONED = [
  'GET /shop/never HTTP/1.1\r\nHost: gateway\r\n\r\n',
  'GET /shop/endless HTTP/1.1\r\nHost: gateway\r\n\r\n',
  'PUT /shop/items HTTP/1.1\r\nHost: gateway\r\nContent-Length: 1000\r\n\r\nonly the start',
  'GET /shop/never HTTP/1.1\r\nHost: gateway\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n',
  'GET /shop/items HTTP/1.1\r\nHost: gate',
];

async function inBatches(count: number, run: (numbers: number[]) => Promise<unknown>) {
  for (let first = 0; first < count; first += AT_ONCE) {
    await run(Array.from({ length: Math.min(AT_ONCE, count - first) }, (_, n) => first + n));
  }
}

/** Leaves at each stage of a request, by a reset or by an orderly close. */
async function abort(port: number, n: number) {
  const socket = net.connect(port, '127.0.0.1').resume();
  await once(socket, 'connect');
  socket.on('error', () => undefined).write(ABANDONED[n % ABANDONED.length] ?? '');
  await sleep(10 + (n % 7) * 5);
  if (n % 2 === 0) socket.resetAndDestroy();
  else socket.destroy();
}

/** Each service is routed, documented and called before it goes. */
async function comeAndGo({ consul, gateway }: Stage, names: string[]) {
  const [{ Service }] = await consul.get('/health/service/shop-service?passing');
  const answers = (path: string, status: number) =>
    until(`${path} gives ${status}`, async () => (await statusOf(gateway.url + path)) === status, { every: 100 });
  await Promise.all(
    names.map(async (Name) => {
      await consul.register({ Name, Port: Service.Port, Tags: ['gateway'] });
      await answers(`/v3/api-docs/${Name}`, 200);
      await answers(`/${Name}/items`, 200);
      await consul.deregister(Name);
      await answers(`/${Name}/items`, 404);
    }),
  );
}

async function churn(stage: Stage, label: string, aborts: number, registrations: number) {
  const port = Number(new URL(stage.gateway.url).port);
  await inBatches(aborts, (numbers) => Promise.all(numbers.map((n) => abort(port, n))));
  await inBatches(registrations, (numbers) =>
    comeAndGo(
      stage,
      numbers.map((n) => `${label}-${n}`),
    ),
  );
}

/** Compiled code comes and goes as V8 sees fit, by megabytes, and cannot outgrow the program. */
export const dataOf = ({ heap, code }: Reading) => heap - code;

/** What has not returned to where it was. */
function leaksBetween(before: Reading, after: Reading, registrations: number) {
  const mostData = dataOf(before) + DATA_SLACK + registrations * KEPT_PER_SERVICE;
  return [
    ...(after.descriptors > before.descriptors ? [`descriptors: ${before.descriptors} to ${after.descriptors}`] : []),
    ...(dataOf(after) > mostData ? [`data: ${dataOf(before)} to ${dataOf(after)} bytes`] : []),
  ];
}

/** The data in the heap and buffers after each of so many stretches of churn, in bytes. */
export async function heapOverTime(stage: Stage, aborts: number, registrations: number, stretches: number) {
  const heaps: number[] = [];
  for (let stretch = 0; stretch < stretches; stretch++) {
    await churn(stage, `long${stretch}`, aborts, registrations);
    await sleep(SETTLING);
    heaps.push(dataOf(await stage.gateway.read({ collect: true })));
  }
  return heaps;
}

export async function measureLeaks(stage: Stage, aborts: number, registrations: number) {
  const read = () => stage.gateway.read({ collect: true });
  // The first stretch loads code, starts threads and fills the small caches.
  await churn(stage, 'warm', aborts, registrations);
  await sleep(SETTLING);
  const before = await read();
  await churn(stage, 'brief', aborts, registrations);
  let after = await read();
  const hasSettled = async () => {
    after = await read();
    return leaksBetween(before, after, registrations).length === 0;
  };
  // The caller judges the last reading.
  await until('it has settled', hasSettled, { every: 1000, within: 30_000 }).catch(() => undefined);
  return { before, after, leaks: leaksBetween(before, after, registrations) };
}
