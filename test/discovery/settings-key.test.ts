import { describe, expect, it } from 'vitest';
import { startConsul } from '../support/consul.js';
import { startDiscovery, startUnreliableConsul } from './harness.js';

const settingsKey = 'specgate/settings';
const denyKey = ({ pathname }: URL) =>
  pathname.includes('/kv/') ? { status: 403, body: 'Permission denied' } : undefined;

describe('the settings key', () => {
  it('is passed on before the first snapshot, and then whenever it differs', async () => {
    const consul = await startConsul();
    const discovery = startDiscovery({ address: consul.url, settingsKey });
    await discovery.loaded();
    expect(discovery.order).toEqual(['settings', 'snapshot']);
    for (const text of ['title: Café', '']) {
      await consul.putKey(settingsKey, text);
      await expect.poll(() => discovery.texts.at(-1)).toBe(text);
      await consul.putKey(settingsKey, text);
    }
    await consul.deleteKey(settingsKey);
    await expect.poll(() => discovery.texts).toEqual([undefined, 'title: Café', '', undefined]);
  });

  it('is not asked for when none is set', async () => {
    const consul = await startUnreliableConsul();
    const discovery = startDiscovery(consul.url);
    await discovery.loaded();
    expect([discovery.order, consul.count('/kv')]).toEqual([['snapshot'], 0]);
  });

  it('holds back the first snapshot while it cannot be read, but no later one', async () => {
    const consul = await startUnreliableConsul();
    await consul.putKey(settingsKey, 'first');
    consul.meddle(denyKey);
    const discovery = startDiscovery({ address: consul.url, settingsKey });
    await expect.poll(() => discovery.state().problem?.remedy).toContain(`key:read on ${settingsKey}`);
    expect(discovery.order).toEqual([]);
    consul.meddle();
    await discovery.loaded();

    consul.meddle(denyKey);
    consul.cutConnections();
    await expect.poll(() => discovery.state().problem?.code).toBe('consul-forbidden');
    await consul.register({ Name: 'shop', Port: 1 });
    await expect.poll(() => discovery.service('shop')).toBeDefined();
    expect(discovery.texts).toEqual(['first']);
  });
});
