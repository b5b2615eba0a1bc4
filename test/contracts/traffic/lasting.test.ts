import { cp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { packageFile } from '../../../gateway/common/package-file.js';
import { temporaryDirectory } from '../../support/cli.js';
import { startGatewayOn } from '../../support/gateway.js';
import { lacksRedis, startRedis } from '../../support/redis.js';
import {
  findingsOf,
  ITEM,
  recordOf,
  returning,
  shopDocument,
  startWatchedShop,
  startWebhook,
  untilWatched,
  useOf,
} from './support.js';

const LEGACY = 'GET /shop/legacy';
const FRESH = { headers: { connection: 'close' } };
const WITH_DEPRECATED = shopDocument({ paths: { '/old': { get: returning(ITEM, { deprecated: true }) } } });

async function another(gateway, settings: object) {
  const started = await startGatewayOn(gateway.consul, settings);
  await untilWatched(started);
  return started;
}

const deprecationAt = async (gateway) => (await gateway.get('/shop/old', FRESH)).headers.get('deprecation');

function moveClock(milliseconds: number) {
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: Date.now() + milliseconds });
  onTestFinished(() => void vi.useRealTimers());
}

test('the record outlives a restart, beside the history of an earlier release, and the time between is a gap', async () => {
  const [dataDir, webhook] = [await temporaryDirectory(), await startWebhook()];
  await cp(packageFile('test/contracts/fixtures/format-1'), dataDir, { recursive: true });
  const settings = { dataDir, findings: { webhook: { url: webhook.url } } };
  const { gateway, shop } = await startWatchedShop(settings, WITH_DEPRECATED);
  const deprecation = await deprecationAt(gateway);
  shop.reply = ({ url }) => ({ body: url === '/old' ? { id: 1 } : {} });
  await gateway.statusOf('/shop/legacy');
  const { since } = await recordOf(gateway);
  await gateway.stop();

  moveClock(5000);
  const restarted = await another(gateway, settings);
  await restarted.statusOf('/shop/legacy');
  expect(await deprecationAt(restarted)).toBe(deprecation);
  await expect
    .poll(() => recordOf(restarted))
    .toMatchObject({ since, gaps: [{}], findings: [{ count: 2 }, { count: 2 }] });
  expect(await useOf(restarted, LEGACY)).toMatchObject({ calls: 2 });
  expect(await useOf(restarted, 'GET /shop/items')).toMatchObject({ use: 'unknown' });
  expect(await restarted.admin('/api/changes')).toContain('"pets"');
  await restarted.stop();
  expect(webhook.calls).toHaveLength(2);
  expect(JSON.parse(await readFile(join(dataDir, 'format.json'), 'utf8'))).toEqual({ format: 1 });
});

test('after a restart, a service is not reported before its operations are known', async () => {
  const dataDir = await temporaryDirectory();
  const { gateway, shop } = await startWatchedShop({ dataDir });
  await gateway.statusOf('/shop/legacy');
  await gateway.stop();
  await rm(join(dataDir, 'history'), { recursive: true });
  shop.document = {};
  const restarted = await startGatewayOn(gateway.consul, { dataDir });
  await restarted.statusOf('/shop/items');
  expect(await recordOf(restarted)).toBeUndefined();
  shop.document = shopDocument();
  await expect.poll(() => useOf(restarted, LEGACY)).toMatchObject({ calls: 1 });
});

test('it is saved while the gateway runs, so a kill loses under a minute', async () => {
  const [dataDir, leftByKill] = [await temporaryDirectory(), await temporaryDirectory()];
  const { gateway } = await startWatchedShop({ dataDir });
  await gateway.statusOf('/shop/legacy');
  moveClock(30_000);
  await expect.poll(() => readdir(join(dataDir, 'traffic')).catch(() => [])).toContain('runs.json');
  await cp(join(dataDir, 'traffic'), join(leftByKill, 'traffic'), { recursive: true });
  const restarted = await another(gateway, { dataDir: leftByKill });
  expect(await useOf(restarted, LEGACY)).toMatchObject({ calls: 1 });
  expect((await recordOf(restarted)).gaps).toHaveLength(1);
});

test('a corrupt file is set aside, and what it held was not watched', async () => {
  const dataDir = await temporaryDirectory();
  const { gateway } = await startWatchedShop({ dataDir });
  const { since } = await recordOf(gateway);
  await gateway.stop();
  await writeFile(join(dataDir, 'traffic/services/shop.json'), '{"group":');
  const restarted = await another(gateway, { dataDir });
  expect((await recordOf(restarted)).since > since).toBe(true);
  expect(await restarted.admin('/api/services')).toContain('traffic-corrupt');
  expect(await readdir(join(dataDir, 'traffic/services'))).toContain('shop.json.corrupt');
});

test('a data directory of a later format is left untouched', async () => {
  const dataDir = await temporaryDirectory();
  await writeFile(join(dataDir, 'format.json'), '{"format":2}');
  await (await startWatchedShop({ dataDir })).gateway.stop();
  expect(await readdir(dataDir)).toEqual(['format.json']);
});

test('workers add up, and give one date of deprecation', async () => {
  const { gateway, shop } = await startWatchedShop({ workers: 2 }, WITH_DEPRECATED);
  shop.reply = ({ url }) => ({ body: url === '/old' ? { id: 1 } : {} });
  for (let call = 0; call < 10; call++) await gateway.statusOf('/shop/legacy', FRESH);
  expect(await useOf(gateway, LEGACY)).toMatchObject({ calls: 10 });
  await expect.poll(() => findingsOf(gateway)).toMatchObject([{ pointer: '/id', count: 10 }]);
  const date = `@${Math.floor(Date.parse((await useOf(gateway, 'GET /shop/old')).deprecatedAt) / 1000)}`;
  expect([await deprecationAt(gateway), await deprecationAt(gateway)]).toEqual([date, date]);
});

test.skipIf(lacksRedis)('replicas add into one record, which outlives them all', async () => {
  const [redis, webhook] = [await startRedis(), await startWebhook()];
  const settings = { redis: { url: redis.url }, findings: { webhook: { url: webhook.url } } };
  const { gateway: a, shop } = await startWatchedShop(settings, WITH_DEPRECATED);
  shop.reply = ({ url }) => ({ body: url === '/old' ? { id: 1 } : {} });
  await a.statusOf('/shop/legacy');
  const deprecation = await deprecationAt(a);
  moveClock(1500);
  const b = await another(a, settings);
  await Promise.all(
    [a, b, b].flatMap((replica) => [replica.statusOf('/shop/legacy'), replica.statusOf('/shop/items/1')]),
  );
  for (const replica of [a, b]) {
    await expect.poll(() => useOf(replica, LEGACY)).toMatchObject({ calls: 4 });
    await expect.poll(() => findingsOf(replica)).toMatchObject([{ count: 4 }, { count: 3 }, { count: 1 }]);
  }
  expect(await deprecationAt(b)).toBe(deprecation);
  await a.stop();
  await b.stop();
  expect(webhook.calls).toHaveLength(3);

  const c = await another(a, settings);
  await expect.poll(() => useOf(c, LEGACY)).toMatchObject({ calls: 4 });
});

test.skipIf(lacksRedis)(
  'while Redis fails use is unknown, and afterwards no call is lost or counted twice',
  async () => {
    const redis = await startRedis();
    const settings = { redis: { url: redis.url } };
    const { gateway: a } = await startWatchedShop(settings);
    const b = await another(a, settings);
    let calls = 0;
    for (const [fail, recover] of [
      [redis.freeze, redis.thaw],
      [redis.stop, redis.start],
    ]) {
      await expect.poll(() => useOf(a, 'GET /shop/items', '&since=1s')).toMatchObject({ use: 'unused' });
      await fail();
      for (const replica of [a, b]) calls += Number((await replica.statusOf('/shop/legacy')) === 200);
      await expect.poll(() => useOf(a, 'GET /shop/items', '&since=1s')).toMatchObject({ use: 'unknown' });
      expect(await a.admin('/api/services')).toContain('traffic-not-shared');
      await recover();
      for (const replica of [a, b])
        await expect.poll(() => useOf(replica, 'GET /shop/items', '&since=1s')).toMatchObject({ use: 'unused' });
      for (const replica of [a, b]) await expect.poll(() => useOf(replica, LEGACY)).toMatchObject({ calls });
    }
    expect(calls).toBe(4);
  },
);
