import { describe, expect, it } from 'vitest';
import { startEmbeddedConsul } from '../support/consul.js';
import { startStubService } from '../support/servers.js';
import { gate, never, startDiscovery, startUnreliableConsul } from './harness.js';

const instance = (ID: string, Status = 'passing') => ({ Name: 'shop', ID, Port: 1, Check: { TTL: '10m', Status } });

describe('when Consul has lost its state', () => {
  it('keeps each instance healthy until it is back, and then obeys Consul again at once', async () => {
    const consul = await startEmbeddedConsul();
    await consul.register(instance('a'));
    await consul.register(instance('b'));
    const discovery = startDiscovery({ address: consul.url, restartGrace: '1h' });
    await discovery.loaded();

    await consul.restart();
    await expect.poll(discovery.warnings).toContainEqual(expect.stringContaining('lost its state'));
    await consul.register(instance('a', 'critical'));
    await consul.register(instance('c'));
    await expect.poll(() => discovery.ids('shop')).toEqual(['a', 'b', 'c']);
    await consul.setHealth('a', 'warning');
    await expect.poll(() => discovery.health('shop')).toContain('warning');
    for (const snapshot of discovery.snapshots) {
      const serving = discovery.service('shop', snapshot)?.instances.filter(({ weight }) => weight > 0);
      expect(serving?.map(({ id }) => id)).toEqual(expect.arrayContaining(['a', 'b']));
    }

    await consul.deregister('a');
    await expect.poll(() => discovery.ids('shop')).toEqual(['b', 'c']);
  });

  it('lets go of what has not come back when the grace is over', async () => {
    const consul = await startEmbeddedConsul();
    await consul.register(instance('a'));
    const discovery = startDiscovery({ address: consul.url, restartGrace: '200ms' });
    await discovery.loaded();
    await consul.restart();
    await expect.poll(() => discovery.service('shop')).toBeUndefined();
  });

  it('knows a new server although its index has already passed the old one', async () => {
    const consul = await startUnreliableConsul();
    await consul.register(instance('a'));
    const discovery = startDiscovery({ address: consul.url, restartGrace: '1h' });
    await discovery.loaded();
    consul.meddle(() => ({ status: 503 }));
    await consul.direct.restart();
    for (let n = 0; n < 10; n++) await consul.register({ Name: `other-${n}` });
    consul.meddle();
    await expect.poll(() => discovery.service('other-9')).toBeDefined();
    expect(discovery.ids('shop')).toEqual(['a']);
  });

  it('knows a restore by the early end of a blocking query, though a write follows in the same instant', async () => {
    const consul = await startUnreliableConsul();
    const { port } = await startStubService();
    await consul.register({ ...instance('a'), Port: port });
    const [asked, written] = [gate(), gate()];
    consul.meddle(async (url, pass) => {
      if (!url.searchParams.has('index')) return undefined;
      if (url.pathname !== '/v1/catalog/services') return never();
      url.searchParams.delete('index');
      const oldAnswer = await pass();
      asked.open();
      return written.opened.then(() => oldAnswer);
    });
    const discovery = startDiscovery(consul.url);
    await Promise.all([discovery.loaded(), asked.opened]);
    await consul.deregister('a');
    await consul.register({ Name: 'later' });
    written.open();
    await expect.poll(discovery.warnings).toContainEqual(expect.stringMatching(/"shop".*earlier state/));
    expect(discovery.ids('shop')).toEqual(['a']);
  });

  it('starts afresh when the index goes backwards on a connection that stays open', async () => {
    const consul = await startUnreliableConsul();
    let offset = 1000;
    consul.meddle(async (url, pass) => {
      const index = Number(url.searchParams.get('index'));
      if (index > 1000) url.searchParams.set('index', String(index - 1000));
      const answer = await pass();
      const shifted = Number(answer.headers?.['x-consul-index']) + offset;
      return { ...answer, headers: { ...answer.headers, 'x-consul-index': String(shifted) } };
    });
    await consul.register(instance('a'));
    const discovery = startDiscovery({ address: consul.url, restartGrace: '1h' });
    await discovery.loaded();
    offset = 0;
    await consul.register(instance('b'));
    await expect.poll(() => discovery.ids('shop')).toEqual(['a', 'b']);
    await consul.deregister('a');
    await expect.poll(() => discovery.ids('shop')).toEqual(['b']);
  });
});
