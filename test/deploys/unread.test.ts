import { expect, it, onTestFinished, vi } from 'vitest';
import { temporaryDirectory } from '../support/cli.js';
import { startConsul } from '../support/consul.js';
import { startGateway, startGatewayOn } from '../support/gateway.js';
import { startStubService } from '../support/servers.js';
import { documentOf, fleetOf } from './fleet.js';

const V1 = documentOf('v1', { '/a': 'open', '/x': 'hidden', '/y': 'open' });
const V2 = documentOf('v2', { '/a': 'open', '/x': 'open', '/y': 'hidden' });
const PATIENT = { docs: { fetchTimeout: '1h' } };

async function start(settings = {}) {
  const gateway = await startGateway({ ...PATIENT, ...settings });
  return { gateway, ...fleetOf(gateway.consul, gateway) };
}

it('an unread instance gets nothing at first, and then documented operations that no known revision hides', async () => {
  const { add, remove, answers, status } = await start();
  const [v1, v2] = [await add(V1), await add(V2)];
  await remove(v1);
  const unread = await add(V1, 'broken');
  expect(await answers('/a')).toEqual([v2.id]);

  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 10_000);
  onTestFinished(() => clock.mockRestore());
  const problem = { code: 'instance-unread', message: expect.stringMatching(`"${unread.id}".*HTTP 500`) };
  await expect.poll(async () => (await status()).problems).toMatchObject([problem]);
  expect(await answers('/a')).toEqual([v2.id, unread.id]);
  expect([await answers('/x'), await answers('/unlisted'), await answers('/y')]).toEqual([[v2.id], [v2.id], [404]]);
});

it('when no instance can be read, the last known revision stands for all', async () => {
  const { add, remove, answers, status } = await start({ defaults: { documentedOnly: true } });
  const v1 = await add(V1);
  const unread = await add(V2, 'broken');
  await v1.kill();
  expect([await answers('/a'), await answers('/x')]).toEqual([[unread.id], [404]]);
  await remove(v1);
  expect([await answers('/a'), await answers('/x')]).toEqual([[unread.id], [404]]);
  expect((await status()).documentState).toBe('stale');
});

it('an instance stays read while its docs endpoint is broken', async () => {
  const { add, answers, status } = await start({ docs: { refreshInterval: '30ms' } });
  const [v1, v2] = [await add(V1), await add(V2)];
  v2.state.docs = 'broken';
  await expect.poll(async () => (await status()).documentState).toBe('stale');
  expect([await answers('/a'), await answers('/x')]).toEqual([[v1.id, v2.id], [v2.id]]);
});

it('a service that leaves and comes back keeps what it hid', async () => {
  const { add, remove, answers } = await start();
  await remove(await add(V1));
  const next = await add(V1, 'hangs');
  expect([await answers('/x'), await answers('/a')]).toEqual([[404], [next.id]]);
});

it('after a restart with its data directory, the gateway hides from the first request, and the rest flows', async () => {
  const dataDir = await temporaryDirectory();
  const { gateway, add } = await start({ dataDir });
  const v1 = await add(V1);
  await expect.poll(() => gateway.admin('/api/changes')).toContain('shop');
  await gateway.stop();
  v1.state.docs = 'hangs';
  const { answers } = fleetOf(gateway.consul, await startGatewayOn(gateway.consul, { ...PATIENT, dataDir }));
  expect([await answers('/x'), await answers('/a')]).toEqual([[404], [v1.id]]);
});

it('after a restart, the last known revision counts though an older one is read first', async () => {
  const dataDir = await temporaryDirectory();
  const { gateway, add } = await start({ dataDir });
  const [v1, v2] = [await add(V1), await add(V2)];
  await expect.poll(() => gateway.admin('/api/changes')).toContain('"v2"');
  const history = await gateway.admin('/api/changes');
  await gateway.stop();
  v2.state.docs = 'hangs';
  const restarted = await startGatewayOn(gateway.consul, { ...PATIENT, dataDir });
  const { answers, status } = fleetOf(gateway.consul, restarted);
  await expect.poll(async () => (await status()).problems).toMatchObject([{ code: 'instance-unread' }]);
  expect([await answers('/a'), await answers('/y')]).toEqual([[v1.id, v2.id], [v1.id]]);
  expect(await restarted.admin('/api/changes')).toBe(history);
});

it('a newer instance with gateway-spec: none opens nothing on an older one, also once it has left', async () => {
  const { gateway, add, answers, status } = await start();
  const v1 = await add(V1);
  const plain = await gateway.addService('shop', undefined, { Meta: { 'gateway-spec': 'none' } });
  await expect.poll(status).toMatchObject({ documentState: 'none', problems: [] });
  expect(await answers('/a')).toEqual([v1.id]);
  expect(await answers('/unlisted')).toContain(v1.id);
  await answers('/x');
  await gateway.consul.deregister(plain.id);
  await expect.poll(() => gateway.statusOf('/shop/x')).toBe(404);
  expect(v1.calls.map(({ path }) => path)).not.toContain('/x');
  expect(new Set(plain.received.map(({ url }) => url))).toEqual(new Set(['/unlisted', '/x']));
});

it('nor does it at a start, while the older one is unread', async () => {
  const { gateway, add } = await start();
  const v1 = await add(V1);
  const plain = await gateway.addService('shop', undefined, { Meta: { 'gateway-spec': 'none' } });
  v1.state.docs = 'hangs';
  const { answers } = fleetOf(gateway.consul, await startGatewayOn(gateway.consul, PATIENT));
  await answers('/x');
  expect([v1.calls.length, plain.received.length]).toEqual([0, 12]);
});

it('an older instance with gateway-spec: none is not searched for a document, and gets what no revision lists', async () => {
  const { gateway, add, answers, status } = await start();
  const plain = await gateway.addService('shop', undefined, { Meta: { 'gateway-spec': 'none' } });
  const v1 = await add(V1);
  expect([await answers('/a'), await answers('/x')]).toEqual([[v1.id], [404]]);
  expect(await answers('/unlisted')).toContain(v1.id);
  expect([new Set(plain.received.map(({ url }) => url)), (await status()).problems]).toEqual([
    new Set(['/unlisted']),
    [],
  ]);
});

it('a further old instance with gateway-spec: none changes nothing, until the first one leaves', async () => {
  const { gateway, add, answers, status } = await start();
  const addPlain = () => gateway.addService('shop', undefined, { Meta: { 'gateway-spec': 'none' } });
  const first = await addPlain();
  await add(V1);
  const further = await addPlain();
  await expect.poll(() => answers('/unlisted').then(() => further.received.length)).toBeGreaterThan(0);
  expect([await answers('/x'), (await status()).documentState]).toEqual([[404], 'current']);
  await gateway.consul.deregister(first.id);
  await expect.poll(status).toMatchObject({ documentState: 'none' });
});

it("a new service's requests wait for its document", async () => {
  const { gateway, add, status } = await start();
  const v1 = await add(V1, 'hangs');
  await expect.poll(() => v1.held).toHaveLength(1);
  const statuses = Promise.all([gateway.statusOf('/shop/x'), gateway.statusOf('/shop/a')]);
  await expect.poll(() => gateway.admin('/metrics')).toContain('specgate_requests_in_flight{service="shop"} 2');
  v1.releaseDocs();
  expect([await statuses, (await status()).documentState]).toEqual([[404, 200], 'current']);
});

it('they flow once the attempt has run too long, and never wait with gateway-spec: none', async () => {
  const { gateway, add, answers } = await start();
  const v1 = await add(V1, 'hangs');
  expect(await answers('/a')).toEqual([v1.id]);
  const plain = await gateway.addService('plain', undefined, { Meta: { 'gateway-spec': 'none' } });
  await expect.poll(() => gateway.statusOf('/plain/a')).toBe(200);
  expect(plain.received.map(({ url }) => url)).toEqual(['/a']);
});

it('a cold start of many services opens nothing', async () => {
  const consul = await startConsul();
  const { port, received } = await startStubService({ '/doc.json': V1 });
  const names = Array.from({ length: 150 }, (_, at) => `s${at}`);
  for (const Name of names)
    await consul.register({ Name, Port: port, Address: '127.0.0.1', Meta: { 'gateway-spec': '/doc.json' } });
  const gateway = await startGatewayOn(consul);
  const statuses = await Promise.all(names.toReversed().map((name) => gateway.statusOf(`/${name}/x`)));
  expect([[...new Set(statuses)], received.filter(({ url }) => url === '/x')]).toEqual([[404], []]);
});
