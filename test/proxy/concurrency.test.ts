import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { documentWith, startGateway } from '../support/gateway.js';
import {
  connectTo,
  ENGINES,
  expectProblem,
  head,
  shopAt,
  startHoldingService,
  startProxy,
  UPGRADE,
} from './harness.js';

describe.each(ENGINES)('maxConcurrent with %s', (engine) => {
  test('counts requests and WebSockets, however they end, and follows a reload', async () => {
    const { port, held } = await startHoldingService();
    const { call, open, proxy } = await startProxy(engine, [port], { route: { settings: { maxConcurrent: 3 } } });
    const statusOf = async () => (await call('/shop')).status;
    const [, tunnel] = await once(open('/shop', { headers: UPGRADE }).end(), 'upgrade');
    const leaving = open('/shop/hold').end();
    await expect.poll(() => held.length).toBe(1);
    open('/shop/hold').end();
    await expect.poll(() => held.length).toBe(2);
    for (const headers of [{}, UPGRADE]) {
      const refused = await call('/shop', { headers });
      expectProblem(refused, 503);
      expect(refused.headers['retry-after']).toBe('1');
    }
    for (const [maxConcurrent, end] of [
      [3, () => tunnel.destroy()],
      [2, () => leaving.destroy()],
      [1, () => held[1].end()],
    ] as const) {
      proxy.setServices([shopAt([port], { settings: { maxConcurrent } })]);
      expect(await statusOf()).toBe(503);
      end();
      await expect.poll(statusOf).toBe(200);
    }
  });
});

test("a call is not refused because word of the last one's end is still on its way", async () => {
  const counts = { taken: 0, freed: 0, knownFreed: 0 };
  const slots = {
    async takeSlot(_: string, limit: number) {
      const isFree = counts.taken - counts.knownFreed < limit;
      counts.knownFreed = counts.freed;
      if (isFree) counts.taken++;
      return isFree;
    },
    freeSlot: () => void counts.freed++,
  };
  const { port } = await startHoldingService();
  const { call } = await startProxy('http-proxy', [port], { slots, route: { settings: { maxConcurrent: 1 } } });
  for (let turn = 0; turn < 3; turn++) expect((await call('/shop')).status).toBe(200);
});

test('workers share maxConcurrent, which the documents show', async () => {
  const gateway = await startGateway({ workers: 2, defaults: { maxConcurrent: 3 }, docs: { gatewayErrors: false } });
  const { port, held } = await startHoldingService();
  await gateway.consul.register({ Name: 'slow', Address: '127.0.0.1', Port: port, Meta: { 'gateway-spec': 'none' } });
  await gateway.addService('shop', documentWith(['/a']));
  await gateway.untilDocumented('shop');
  const clients = Array.from({ length: 8 }, () =>
    connectTo(Number(new URL(gateway.url).port), head('GET /slow/hold HTTP/1.1')),
  );
  const refused = () => clients.filter(({ seen }) => seen.text.startsWith('HTTP/1.1 503')).length;
  await expect.poll(() => [held.length, refused()]).toEqual([3, 5]);
  expect(await gateway.statusOf('/shop/a')).toBe(200);
  held[0].end();
  await expect.poll(() => gateway.statusOf('/slow')).toBe(200);

  const { paths, components } = await gateway.json('/v3/api-docs/shop');
  const reply = components.responses[paths['/shop/a'].get.responses[503].$ref.split('/').pop()];
  expect(reply.headers).toHaveProperty('Retry-After');
});
