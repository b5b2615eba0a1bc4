import { describe, expect, it } from 'vitest';
import {
  type Answer,
  addServices,
  EXPOSED,
  FLEET_SIZES,
  gate,
  never,
  startDiscovery,
  startUnreliableConsul,
} from './harness.js';

const Tags = ['gateway'];
const Meta = { 'gateway-prefix': '/x' };
const Check = { TTL: '10m', Status: 'passing' };

/** More unselected services than are read at once. */
async function startCrowdedConsul() {
  const consul = await startUnreliableConsul();
  await addServices(consul, 60, { prefix: 'job' });
  return consul;
}

describe('selecting services', () => {
  it('lists every name, but starts by reading only those with a tag, a known meta key or a matching name', async () => {
    const consul = await startCrowdedConsul();
    await consul.register({ Name: 'a', Tags: ['GATEWAY'] });
    await consul.register({ Name: 'b', Tags: ['gateway-prefix=/b'] });
    await consul.register({ Name: 'c', Meta });
    await consul.register({ Name: 'D-Service' });
    const discovery = startDiscovery(consul.url, { ...EXPOSED, names: ['*-service'] });
    await discovery.loaded();
    const services = discovery.snapshots[0]?.services ?? [];
    expect(services).toHaveLength(65);
    const read = services.filter(({ name, instances }) => instances.length > 0 && name !== 'consul');
    expect(read.map(({ name }) => name)).toEqual(['D-Service', 'a', 'b', 'c']);
  });

  it('follows a service that gains a meta key, and one that a new selector names', async () => {
    const consul = await startCrowdedConsul();
    const discovery = startDiscovery(consul.url, EXPOSED);
    await discovery.loaded();
    await consul.register({ Name: 'job-9', ID: 'second', Meta });
    await expect.poll(() => discovery.ids('job-9')).toEqual(['job-9', 'second']);
    discovery.select({ ...EXPOSED, names: ['job-8'] });
    await expect.poll(() => discovery.ids('job-8')).toEqual(['job-8']);
    // The slow sweep comes to these two last.
    expect(consul.reads('job')).toBeLessThan(50);
  });

  it('finds a service with an unknown meta key by the slow sweep, and follows it from then on', async () => {
    const consul = await startCrowdedConsul();
    await consul.register({ Name: 'a', Meta: { 'gateway-prefx': '/a' } });
    const discovery = startDiscovery(consul.url, EXPOSED);
    await expect.poll(() => discovery.ids('a')).toEqual(['a']);
    await consul.register({ Name: 'a', ID: 'b' });
    await expect.poll(() => discovery.ids('a')).toEqual(['a', 'b']);
    expect(consul.reads('job')).toBeLessThan(50);
  });

  it.each(['refuses', 'ignores'])('reads every service from a Consul that %s filters', async (manner) => {
    const consul = await startCrowdedConsul();
    await addServices(consul, 50);
    await consul.register({ Name: 'shop', Meta, Check });
    consul.meddle(({ searchParams }) => {
      if (manner === 'refuses' && searchParams.has('filter')) return { status: 500, body: 'Selector is not valid' };
      searchParams.delete('filter');
      return undefined;
    });
    const discovery = startDiscovery(consul.url, EXPOSED);
    await discovery.loaded();
    expect(discovery.service('shop', discovery.snapshots[0])?.instances).toHaveLength(1);
    await consul.setHealth('shop', 'critical');
    await expect.poll(() => discovery.health('shop')).toEqual(['critical']);
    expect(discovery.warnings()).toEqual([]);
  });

  it('gives up its blocking query for each service when the agent has no connection to spare', async () => {
    const consul = await startUnreliableConsul();
    await addServices(consul, 40, { Tags });
    consul.meddle(({ pathname, searchParams }) =>
      pathname.endsWith('/old-39') && searchParams.has('index') ? { status: 429, body: 'Too many' } : undefined,
    );
    const discovery = startDiscovery(consul.url, EXPOSED);
    await expect.poll(() => consul.count('/catalog/nodes')).toBeGreaterThan(0);
    await consul.register({ Name: 'old-39', ID: 'second', Tags });
    await expect.poll(() => discovery.ids('old-39')).toHaveLength(2);
    await expect.poll(() => consul.connections.open).toBeLessThan(10);
  });

  it('misses nothing while the fleet grows past the number of blocking queries, and shrinks again', async () => {
    const consul = await startUnreliableConsul();
    const discovery = startDiscovery(consul.url, EXPOSED);
    await discovery.loaded();
    await addServices(consul, 125, { Tags });
    await consul.register({ Name: 'old-0', ID: 'second', Tags });
    await expect.poll(() => discovery.ids('old-0')).toHaveLength(2);
    await expect.poll(() => consul.connections.open).toBeLessThan(30);
    for (let n = 99; n < 125; n++) await consul.deregister(`old-${n}`);
    await consul.deregister('second');
    await expect.poll(() => discovery.ids('old-0')).toHaveLength(1);
    await expect.poll(() => discovery.snapshots.at(-1)?.services.length).toBe(100);
    expect(consul.connections.most).toBeLessThanOrEqual(150);
  });
});

describe.each(FLEET_SIZES)('with 20 + %i exposed services', (size) => {
  async function start() {
    const consul = await startUnreliableConsul();
    await addServices(consul, 20 + size, { Tags });
    const discovery = startDiscovery(consul.url, EXPOSED);
    await discovery.loaded();
    return { consul, discovery };
  }

  it('reads none of them for unrelated registrations', async () => {
    const { consul, discovery } = await start();
    const [reads, started] = [consul.reads('old'), performance.now()];
    for (const service of [{ Name: 'a' }, { Name: 'b', Check }, { Name: 'c' }]) {
      await consul.register(service);
      await expect.poll(() => discovery.ids(service.Name)).toHaveLength(1);
    }
    await consul.deregister('a');
    await expect.poll(() => discovery.service('a')).toBeUndefined();
    // The slow sweep reads one a second.
    expect(consul.reads('old') - reads).toBeLessThanOrEqual(1 + (performance.now() - started) / 1000);
  });

  it('finds an instance without checks whose write lies between unrelated ones', async () => {
    const { consul, discovery } = await start();
    const [woken, written] = [gate(), gate()];
    // The listing that shows `a` arrives only after two more writes.
    consul.meddle(async ({ pathname, searchParams }, pass) => {
      if (pathname !== '/v1/catalog/services' || !searchParams.has('index')) return undefined;
      woken.open();
      const answer = await pass();
      return written.opened.then(() => answer);
    });
    await consul.register({ Name: 'first' });
    await woken.opened;
    await consul.register({ Name: 'a' });
    await consul.register({ Name: 'old-9', ID: 'second', Tags });
    await consul.register({ Name: 'b' });
    written.open();
    await expect.poll(() => discovery.ids('old-9')).toHaveLength(2);
  });
});

describe('with more exposed services than blocking queries', () => {
  const DUMP = '/internal/ui/nodes';
  async function start(dump?: Answer) {
    const consul = await startUnreliableConsul();
    await addServices(consul, 101, { Tags });
    await addServices(consul, 40, { prefix: 'job' });
    await consul.register({ Name: 'old-70', ID: 'second', Tags });
    await consul.register({ Name: 'last' });
    consul.meddle(({ pathname }) => (pathname.endsWith(DUMP) ? dump : undefined));
    const discovery = startDiscovery(consul.url, EXPOSED);
    await discovery.loaded();
    return { consul, discovery };
  }

  it('reads none of them when an unrelated instance without checks comes, changes or goes', async () => {
    const { consul } = await start();
    const [reads, started] = [consul.reads('old'), performance.now()];
    for (const write of [
      () => consul.register({ Name: 'job-9', ID: 'more' }),
      () => consul.register({ Name: 'job-9', ID: 'more', Port: 2 }),
      () => consul.deregister('more'),
    ]) {
      const dumps = consul.count(DUMP);
      await write();
      await expect.poll(() => consul.count(DUMP)).toBeGreaterThan(dumps);
    }
    expect(consul.reads('old') - reads).toBeLessThanOrEqual(1 + (performance.now() - started) / 1000);
  });

  it.each([
    ['a node dump', undefined],
    ['no node dump', { status: 404, body: 'Not found' }],
    ['an empty node dump', { body: [] }],
    ['a node dump of another form', { body: [{ Node: 'a', Services: {} }] }],
  ])('finds an instance without checks that comes, changes or goes, in a Consul with %s', async (_, dump) => {
    const { consul, discovery } = await start(dump);
    await consul.register({ Name: 'old-90', ID: 'third', Tags });
    await expect.poll(() => discovery.ids('old-90')).toHaveLength(2);
    await consul.register({ Name: 'old-80', Port: 2, Tags });
    await expect.poll(() => discovery.service('old-80')?.instances).toMatchObject([{ port: 2 }]);
    await consul.deregister('second');
    await expect.poll(() => discovery.ids('old-70')).toEqual(['old-70']);
    if (dump) expect(consul.count(DUMP)).toBe(1);
    expect(discovery.warnings()).toEqual([]);
  });

  it('stops while it waits for a node dump', async () => {
    const { consul, discovery } = await start();
    consul.meddle(({ pathname }) => (pathname.endsWith(DUMP) ? never() : undefined));
    await consul.register({ Name: 'job-9', ID: 'more' });
    await expect.poll(() => consul.count(DUMP)).toBe(1);
    await discovery.stop();
    await expect.poll(() => consul.connections.open).toBe(0);
  });

  it('finds an instance without checks that wakes a waiting query together with a new service', async () => {
    const { consul, discovery } = await start();
    const [waiting, written] = [gate(), gate()];
    consul.meddle(async ({ pathname, searchParams }) => {
      if (pathname !== '/v1/catalog/services' || !searchParams.has('index')) return undefined;
      // Long enough for the query to count as one that was waiting.
      setTimeout(waiting.open, 600);
      return written.opened.then(() => undefined);
    });
    await consul.register({ Name: 'first' });
    await waiting.opened;
    await consul.register({ Name: 'old-90', ID: 'third', Tags });
    await consul.register({ Name: 'new' });
    written.open();
    await expect.poll(() => discovery.ids('old-90')).toHaveLength(2);
  });
});
