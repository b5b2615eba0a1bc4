import { describe, expect, it } from 'vitest';
import { type Answer, addServices, gate, never, startDiscovery, startUnreliableConsul } from './harness.js';

const isReadOf = ({ pathname }: URL, name: string) => pathname.startsWith(`/v1/health/service/${name}`);

async function startWithServices(count: number) {
  const consul = await startUnreliableConsul();
  await addServices(consul, count);
  return consul;
}

describe('reading services', () => {
  it('uses at most 32 connections for more services than an agent allows, and keeps only a few', async () => {
    const consul = await startWithServices(250);
    const discovery = startDiscovery({ address: consul.url, settingsKey: 'settings' });
    await discovery.loaded();
    await consul.register({ Name: 'old-99', ID: 'second', Port: 2 });
    await expect.poll(() => discovery.ids('old-99')).toHaveLength(2);
    await consul.put('/agent/maintenance?enable=true');
    await expect
      .poll(() => discovery.snapshots.at(-1)?.services.filter(({ instances }) => instances[0]?.weight === 0))
      .toHaveLength(251);
    expect(consul.connections.most).toBeLessThanOrEqual(32);
    await expect.poll(() => consul.connections.open).toBeLessThanOrEqual(5);
    expect(consul.requests.filter(({ url }) => url.pathname.includes('/kv/') && !url.search)).toHaveLength(1);
  });

  it('publishes a new service while a pass over all services is stuck', async () => {
    const consul = await startWithServices(101);
    const discovery = startDiscovery(consul.url);
    await discovery.loaded();
    const asked = consul.count('/health/service/old');
    consul.meddle((url) => {
      if (url.pathname.includes('/internal/')) return { status: 404 };
      return isReadOf(url, 'old') ? never() : undefined;
    });
    await consul.register({ Name: 'old-0', Port: 2 });
    await expect.poll(() => consul.count('/health/service/old')).toBeGreaterThanOrEqual(asked + 12);
    await consul.register({ Name: 'new', Port: 1 });
    await expect.poll(() => discovery.service('new')).toBeDefined();
    expect(consul.count('/health/service/old')).toBeLessThan(asked + 40);
  });

  it('never lets an older reply overwrite a newer one', async () => {
    const consul = await startUnreliableConsul();
    await consul.register({ Name: 'shop', Port: 1, Check: { TTL: '10m', Status: 'passing' } });
    const discovery = startDiscovery(consul.url);
    await discovery.loaded();
    const [taken, released] = [gate(), gate()];
    consul.meddle(async (url, pass) => {
      if (!isReadOf(url, 'shop') || url.search) return undefined;
      consul.meddle();
      const old = await pass();
      taken.open();
      return released.opened.then(() => old);
    });
    await consul.setHealth('shop', 'warning');
    await taken.opened;
    await consul.register({ Name: 'shop', Port: 1, Tags: ['new'] });
    await consul.setHealth('shop', 'critical');
    await consul.register({ Name: 'bank', Port: 2 });
    await expect.poll(() => discovery.service('bank')).toBeDefined();
    released.open();
    await expect.poll(() => discovery.health('shop')).toEqual(['critical']);
    const since = discovery.snapshots.length;
    await consul.register({ Name: 'last', Port: 3 });
    await expect.poll(() => discovery.service('last')).toBeDefined();
    const later = discovery.snapshots.slice(since).map((snapshot) => discovery.service('shop', snapshot));
    expect(new Set(later.map((shop) => shop?.instances[0]?.health))).toEqual(new Set(['critical']));
  });

  it.each<[string, () => Answer | Promise<Answer>]>([
    ['fails', () => ({ status: 500, body: 'rpc error' })],
    ['hangs', never],
  ])('goes on without a service whose read %s, and reports it', async (_, answer) => {
    const consul = await startWithServices(3);
    consul.meddle((url) => (isReadOf(url, 'old-1') ? answer() : undefined));
    const discovery = startDiscovery(consul.url);
    await expect
      .poll(() => discovery.snapshots.at(-1)?.services.map(({ instances }) => instances.length))
      .toEqual([1, 1, 0, 1]);
    await expect
      .poll(discovery.state)
      .toMatchObject({ connected: true, problem: { code: 'consul-service-unreadable' } });
    expect(discovery.warnings()).toEqual([expect.stringContaining('"old-1"')]);
    await consul.deregister('old-1');
    await expect.poll(() => discovery.state().problem).toBeUndefined();
  });

  it('keeps a listed service whose read comes back empty, and tries again by itself', async () => {
    const consul = await startWithServices(1);
    const discovery = startDiscovery(consul.url);
    await discovery.loaded();
    consul.meddle((url) => (isReadOf(url, 'old') ? { body: [] } : undefined));
    await consul.register({ Name: 'old-0', Port: 2 });
    await expect.poll(() => consul.count('/health/service/old')).toBeGreaterThan(3);
    expect(discovery.snapshots).toHaveLength(1);
    consul.meddle();
    await expect.poll(() => discovery.service('old-0')?.instances).toMatchObject([{ port: 2 }]);
  });

  it('keeps one id on two nodes apart, reads nulls, and leaves out an entry that makes no sense', async () => {
    const consul = await startWithServices(1);
    const on = (Node: string, Status: string) => ({
      Node: { Node, Address: `${Node}.internal` },
      Service: { ID: 'web', Port: 80, Tags: null, Meta: null, Weights: null },
      Checks: [{ Status }],
    });
    const body = [on('b', 'unknown'), null, { Node: {}, Service: { Port: 'x' } }, on('a', 'warning')];
    consul.meddle((url) => (isReadOf(url, 'old') ? { body } : undefined));
    const discovery = startDiscovery(consul.url);
    await expect
      .poll(() => discovery.service('old-0')?.instances)
      .toMatchObject([
        { id: 'web', node: 'a', address: 'a.internal', tags: [], meta: {}, health: 'warning', weight: 1 },
        { id: 'web', node: 'b', health: 'critical', weight: 0 },
      ]);
  });

  it('does not keep a status that was too brief for the list of checks to show', async () => {
    const consul = await startWithServices(101);
    await consul.register({ Name: 'shop', Port: 1, Check: { TTL: '10m', Status: 'passing' } });
    consul.meddle(({ pathname, searchParams }) =>
      pathname.includes('/state/') && searchParams.has('index') ? never() : undefined,
    );
    const discovery = startDiscovery(consul.url);
    await discovery.loaded();
    await consul.setHealth('shop', 'critical');
    consul.meddle(async (url, pass) => {
      if (!isReadOf(url, 'shop')) return undefined;
      const brief = await pass();
      await consul.setHealth('shop', 'passing');
      return brief;
    });
    await consul.register({ Name: 'shop', Port: 2 });
    const history = () => discovery.snapshots.map((each) => discovery.service('shop', each)?.instances[0]?.health);
    await expect.poll(() => history().join()).toMatch(/critical.*passing$/);
    expect(discovery.warnings()).toEqual([]);
  });

  it('reads no service for a change of check output alone, when there are many', async () => {
    const consul = await startWithServices(101);
    await consul.register({ Name: 'shop', Port: 1, Check: { TTL: '10m', Status: 'passing' } });
    await startDiscovery(consul.url).loaded();
    for (let n = 0; consul.count('/health/state') < 7; n++) await consul.setHealth('shop', 'passing', `run ${n}`);
    expect(consul.count('/health/service/shop')).toBe(1);
  });

  it.each([
    ['moves with no change', (round: number) => 100 + round],
    ['is always 0', () => 0],
  ])('paces itself, and publishes nothing, when the index %s and no query blocks', async (_, indexOf) => {
    const consul = await startWithServices(1);
    consul.meddle(async (url, pass) => {
      if (url.pathname !== '/v1/catalog/services') return undefined;
      const headers = { 'x-consul-index': String(indexOf(consul.count('/catalog'))) };
      url.search = '';
      return { ...(await pass()), headers };
    });
    const started = performance.now();
    const discovery = startDiscovery(consul.url);
    await expect.poll(() => consul.count('/catalog')).toBeGreaterThan(11);
    // A lower bound, which a slow machine only makes easier to meet.
    expect(performance.now() - started).toBeGreaterThan(750);
    expect(discovery.snapshots).toHaveLength(1);
  });
});
