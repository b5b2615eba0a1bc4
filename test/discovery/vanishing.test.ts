import { describe, expect, it } from 'vitest';
import { startStubService } from '../support/servers.js';
import { type Answer, addServices, EXPOSED, startDiscovery, startUnreliableConsul } from './harness.js';

// These replies imitate those of real-cluster.test.ts, which needs a Consul binary.

const FILTERED = { 'x-consul-results-filtered-by-acls': 'true' };
const emptied = ({ headers, body }: Answer, more = {}): Answer => ({
  headers: { ...headers, ...more },
  body: Array.isArray(body) ? [] : {},
});

async function startShop(restartGrace?: string) {
  const consul = await startUnreliableConsul();
  const service = await startStubService();
  const register = (ID = 'shop') => consul.register({ Name: 'shop', ID, Tags: ['gateway'], Port: service.port });
  await register();
  return { consul, service, register, discover: () => startDiscovery({ address: consul.url, restartGrace }, EXPOSED) };
}

describe('ACLs', () => {
  it.each([
    ['the listing too', () => true],
    ['only the instances', (path: string) => path.includes('/health/service/')],
  ])('that hide %s from the start keep the first snapshot back, until they are repaired', async (_, hides) => {
    const { consul, discover } = await startShop();
    consul.meddle(async ({ pathname }, pass) => (hides(pathname) ? emptied(await pass(), FILTERED) : undefined));
    const discovery = discover();
    await expect.poll(() => discovery.state().problem?.message).toContain('node:read');
    const asked = consul.requests.length;
    await expect.poll(() => consul.requests.length).toBeGreaterThan(asked + 1);
    expect([discovery.snapshots, discovery.warnings().length]).toEqual([[], 1]);
    consul.meddle();
    await expect.poll(() => discovery.ids('shop')).toEqual(['shop']);
    await expect.poll(() => discovery.state().problem).toBeUndefined();
  });

  it('that are repaired show all hidden services together, though no listing changes', async () => {
    const { consul, discover } = await startShop();
    // The slow sweep alone would take a minute for these, which is longer than a poll waits.
    await addServices(consul, 600, { Tags: ['gateway'] });
    consul.meddle(({ pathname }) => (pathname.includes('/old-') ? { headers: FILTERED, body: [] } : undefined));
    const discovery = discover();
    await expect.poll(() => discovery.state().problem?.message).toContain('599 more');
    consul.meddle();
    await expect.poll(() => discovery.state().problem).toBeUndefined();
  });

  it('that show nodes but no service let it start, with a problem', async () => {
    const { consul, discover } = await startShop();
    consul.meddle(async ({ pathname }, pass) =>
      pathname.endsWith('/nodes') ? undefined : emptied(await pass(), FILTERED),
    );
    const discovery = discover();
    await expect.poll(() => discovery.snapshots).toEqual([{ services: [] }]);
    expect(discovery.state()).toMatchObject({ connected: true, problem: { code: 'consul-empty' } });
  });

  it('that filter only the listings are no problem, and delay no deregistration', async () => {
    const { consul, discover } = await startShop();
    consul.meddle(async ({ pathname }, pass) => {
      const answer = await pass();
      return pathname.includes('/health/service/')
        ? answer
        : { ...answer, headers: { ...answer.headers, ...FILTERED } };
    });
    const discovery = discover();
    await discovery.loaded();
    await consul.deregister('shop');
    await expect.poll(() => discovery.service('shop')).toBeUndefined();
    expect(discovery.warnings()).toEqual([]);
  });

  it('that come to hide a service raise a problem, and its instances stay for the grace', async () => {
    const { consul, discover } = await startShop('1s');
    const discovery = discover();
    await discovery.loaded();
    consul.meddle(async (_, pass) => emptied(await pass(), FILTERED));
    consul.cutConnections();
    await expect.poll(discovery.warnings).toContainEqual(expect.stringMatching(/"shop".*ACL token.*up to 1s/));
    await expect.poll(() => discovery.service('shop')).toBeUndefined();
    expect(discovery.state().problem).toMatchObject({
      code: 'consul-filtered',
      message: expect.stringContaining('"shop"'),
    });
  });
});

describe('an instance that vanishes', () => {
  it('with its agent stays for as long as it accepts connections', async () => {
    const { consul, service, discover } = await startShop();
    const discovery = discover();
    await discovery.loaded();
    consul.meddle(async ({ pathname }, pass) => (pathname.includes('/state/') ? emptied(await pass()) : undefined));
    await consul.deregister('shop');
    await expect.poll(discovery.warnings).toEqual([expect.stringContaining('agent has left')]);
    let probes = 0;
    service.server.on('connection', () => probes++);
    await expect.poll(() => probes).toBeGreaterThan(1);
    expect(discovery.ids('shop')).toEqual(['shop']);
    await service.stop();
    await expect.poll(() => discovery.service('shop')).toBeUndefined();
  });

  it("with no write to its service stays until it is back, and is then at Consul's word again", async () => {
    const { consul, register, discover } = await startShop();
    await register('second');
    const discovery = discover();
    await discovery.loaded();
    consul.meddle(async ({ pathname }, pass) => {
      if (!pathname.endsWith('/shop')) return undefined;
      const answer = await pass();
      return { ...answer, headers: { ...answer.headers, 'x-consul-index': '2' } };
    });
    await consul.deregister('second');
    await expect.poll(discovery.warnings).toContainEqual(expect.stringContaining('earlier state'));
    consul.meddle();
    await register('third');
    await expect.poll(() => discovery.ids('shop')).toEqual(['second', 'shop', 'third']);
    await register('second');
    await consul.deregister('third');
    await expect.poll(() => discovery.ids('shop')).toEqual(['second', 'shop']);
    await consul.deregister('second');
    await expect.poll(() => discovery.ids('shop')).toEqual(['shop']);
  });
});
