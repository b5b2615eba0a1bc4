import { expect, test } from 'vitest';
import { bearer, SECRET, sign } from '../../policy/tokens.js';
import { findingsOf, ITEM, recordOf, returning, shopDocument, startWatchedShop, useOf } from './support.js';

test('calls, errors and latency are counted by operation, and one that is never called shows 0', async () => {
  const { gateway, shop } = await startWatchedShop();
  shop.reply = ({ url }) => ({ status: url === '/items/3' ? 500 : 200, body: { id: 1 } });
  for (const path of ['/items/1', '/items/2?page=2', '/items/3', '/ITEMS/4/']) await gateway.statusOf(`/shop${path}`);
  await gateway.statusOf('/shop/items/5', { method: 'HEAD' });

  const use = await useOf(gateway, 'GET /shop/items/{id}');
  expect(use).toMatchObject({ use: 'used', calls: 5, errors: 1, callers: [{ name: 'anonymous', calls: 5 }] });
  expect(use.days).toEqual([{ date: use.lastCalledAt.slice(0, 10), calls: 5, errors: 1 }]);
  expect(use.meanLatencyMs).toBeGreaterThan(0);
  expect(await useOf(gateway, 'DELETE /shop/items/{id}')).toMatchObject({ calls: 0, lastCalledAt: null, callers: [] });
  expect((await gateway.admin('/metrics')).split('\n')).toEqual(
    expect.arrayContaining([
      'specgate_operation_calls_total{service="shop",method="GET",path="/shop/items/{id}"} 5',
      'specgate_operation_errors_total{service="shop",method="GET",path="/shop/items/{id}"} 1',
    ]),
  );
  expect(await gateway.statusOf('/api/traffic')).toBe(404);
});

test('a call counts though its client leaves before the reply', async () => {
  const { gateway, shop } = await startWatchedShop();
  const leaving = new AbortController();
  shop.reply = () => void leaving.abort();
  await expect(gateway.get('/shop/legacy', { signal: leaving.signal })).rejects.toThrow();
  expect(await useOf(gateway, 'GET /shop/legacy')).toMatchObject({ calls: 1 });
});

test("a caller is a key's name or a verified token's client, and never its subject", async () => {
  const auth = { apiKeys: { partner: 'k-1', ['__proto__']: 'k-2' }, jwt: { key: SECRET } };
  const { gateway } = await startWatchedShop({ auth, services: { shop: { auth: 'spec' } } });
  for (const init of [
    { headers: { 'x-api-key': 'k-1' } },
    { headers: { 'x-api-key': 'k-1' } },
    await bearer(sign({ azp: 'mobile-app' })),
    await bearer(sign({ client_id: 'constructor' })),
    await bearer(sign({ sub: 'alice' })),
    await bearer(sign({ azp: 'forged' }, 'another-secret-of-at-least-32-bytes')),
    { headers: { 'x-api-key': 'wrong' } },
  ]) {
    await gateway.statusOf('/shop/legacy', init);
  }
  const { callers } = await useOf(gateway, 'GET /shop/legacy');
  expect(callers.map(({ name, calls }) => `${name} ${calls}`)).toEqual([
    'anonymous 3',
    'partner 2',
    'mobile-app 1',
    'constructor 1',
  ]);
});

test('an operation keeps its record when a parameter is renamed, and one that is added has no past', async () => {
  const { gateway, shop } = await startWatchedShop();
  await gateway.statusOf('/shop/items/1');
  const added = shopDocument({ paths: { '/new': { get: returning(ITEM) } } });
  shop.document = JSON.parse(JSON.stringify(added).replace('{id}', '{sku}').replace('"name":"id"', '"name":"sku"'));
  await expect.poll(() => useOf(gateway, 'GET /shop/items/{sku}')).toMatchObject({ calls: 1 });
  expect(await useOf(gateway, 'GET /shop/new')).toMatchObject({ use: 'unknown' });
  expect(await useOf(gateway, 'GET /shop/legacy')).toMatchObject({ use: 'unused' });
});

const RETIRING = shopDocument({
  paths: {
    '/old': { get: returning(ITEM, { deprecated: true, 'x-sunset': '2099-01-31' }) },
    '/overdue': { get: returning(ITEM, { deprecated: true, 'x-sunset': '2001-01-01T00:00:00Z' }) },
    '/vague': { get: returning(ITEM, { deprecated: true, 'x-sunset': 'version 3' }) },
  },
});

test('a deprecated operation says so in its replies, unless the service does, and its callers are listed', async () => {
  const before = Math.floor(Date.now() / 1000);
  const { gateway, shop } = await startWatchedShop({ auth: { apiKeys: { partner: 'k-1' } } }, RETIRING);
  const headersOf = async (path: string) => {
    const { headers } = await gateway.get(`/shop${path}`, { headers: { 'x-api-key': 'k-1' } });
    return [headers.get('deprecation'), headers.get('sunset')];
  };
  const seenAt = Math.floor(Date.parse((await useOf(gateway, 'GET /shop/old')).deprecatedAt) / 1000);
  expect(seenAt).toBeGreaterThanOrEqual(before);
  expect(await headersOf('/old')).toEqual([`@${seenAt}`, 'Sat, 31 Jan 2099 00:00:00 GMT']);
  expect(await findingsOf(gateway)).toMatchObject([
    { kind: 'deprecated-called', path: '/shop/old', count: 1, callers: [{ name: 'partner', calls: 1 }] },
  ]);
  expect(await headersOf('/overdue')).toEqual(['@978307200', 'Mon, 01 Jan 2001 00:00:00 GMT']);
  expect(await headersOf('/vague')).toEqual([`@${seenAt}`, null]);
  expect(await headersOf('/legacy')).toEqual([null, null]);
  shop.reply = () => ({ headers: { DEPRECATION: '@5', Sunset: 'Fri, 01 Jan 2100 00:00:00 GMT' }, body: { id: 1 } });
  expect(await headersOf('/old')).toEqual(['@5', 'Fri, 01 Jan 2100 00:00:00 GMT']);
});

test('observe: false keeps no record, and leaves the deprecation headers', async () => {
  const { gateway } = await startWatchedShop({ services: { quiet: { observe: false } } });
  await gateway.addService('quiet', RETIRING);
  await gateway.untilDocumented('quiet');
  expect((await gateway.get('/quiet/old')).headers.get('deprecation')).toMatch(/^@\d+$/);
  expect(JSON.parse(await gateway.admin('/api/traffic')).services.map(({ group }) => group)).toEqual(['shop']);
  expect(await gateway.admin('/metrics')).not.toContain('/quiet/old');
  expect(await recordOf(gateway)).toBeDefined();
});

test('a call below a last parameter counts for a catch-all, and otherwise keeps the operation from reading as unused', async () => {
  const parameters = [{ name: 'path', in: 'path', required: true, schema: { type: 'string' } }];
  const document = shopDocument({ paths: { '/files/{path}': { get: returning(ITEM, { parameters }) } } });
  const { gateway } = await startWatchedShop({}, document);
  for (const path of ['/files/alice/diary', '/items/1/reviews']) await gateway.statusOf(`/shop${path}`);
  expect(await useOf(gateway, 'GET /shop/files/{path}')).toMatchObject({ calls: 1 });
  expect(await useOf(gateway, 'GET /shop/items/{id}')).toMatchObject({ calls: 0, use: 'unknown' });
  expect(await findingsOf(gateway)).toMatchObject([{ path: '/shop/items/{id}/reviews' }]);
});

test('a last parameter in a folder of files takes the rest of the path, unless it is an id', async () => {
  const taking = (name: string) => ({
    get: returning(ITEM, { parameters: [{ name, in: 'path', required: true, schema: { type: 'string' } }] }),
  });
  const paths = { '/static/{p}': taking('p'), '/files/{fileId}': taking('fileId') };
  const { gateway } = await startWatchedShop({}, shopDocument({ paths }));
  for (const path of ['/static/alice/diary', '/files/7/share']) await gateway.statusOf(`/shop${path}`);
  expect(await useOf(gateway, 'GET /shop/static/{p}')).toMatchObject({ calls: 1 });
  expect(await findingsOf(gateway)).toMatchObject([{ path: '/shop/files/{fileId}/share' }]);
});
