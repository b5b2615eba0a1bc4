import zlib, { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  findingsOf,
  ITEM,
  recordOf,
  returning,
  shopDocument,
  startShop,
  startWatchedShop,
  startWebhook,
  untilChecked,
  useOf,
} from './support.js';

const withProperties = (more: object) => ({ ...ITEM, properties: { ...ITEM.properties, ...more } });
const placesIn = async (gateway) => (await findingsOf(gateway)).map(({ path, pointer = '' }) => path + pointer);

test('an undocumented operation is one finding, and scanners, pages and probes are none', async () => {
  const { gateway, shop } = await startWatchedShop();
  shop.reply = ({ url = '' }) => {
    if (url.startsWith('/app')) return { headers: { 'content-type': 'text/html' }, body: '<html>' };
    return { status: url.startsWith('/wp-') ? 404 : 200, body: {} };
  };
  for (let id = 1000; id < 1020; id++) await gateway.statusOf(`/shop/shadow/${id}`);
  for (const path of ['/wp-admin', '/app/login', '/health', '/health/ready', '/metrics', '/v3/api-docs']) {
    await gateway.statusOf(`/shop${path}`);
  }
  await gateway.statusOf('/shop/schemas/Item.json');
  await gateway.statusOf('/shop/items', { method: 'OPTIONS' });
  await gateway.statusOf('/shop/items/blue', { method: 'PUT' });
  expect(await findingsOf(gateway)).toMatchObject([
    { kind: 'undocumented-operation', method: 'GET', path: '/shop/shadow/{id}', count: 20, instances: ['shop-1'] },
    { kind: 'undocumented-operation', method: 'PUT', path: '/shop/items/{id}', count: 1 },
  ]);
});

test('a reply that differs from its schema is found, the gravest first, and reaches the client as it was', async () => {
  const { gateway, shop } = await startWatchedShop();
  const body = Array.from({ length: 500 }, (_, id) => ({ id, price: '9.99', passwordHash: 'x' }));
  shop.reply = ({ url }) => (url === '/items' ? { body } : { status: url === '/items/0' ? 404 : 200, body: { id: 1 } });
  expect(await gateway.json('/shop/items')).toEqual(body);
  for (const path of ['/items/0', '/items/1']) await gateway.statusOf(`/shop${path}`);
  await untilChecked(gateway, 3);
  expect(await recordOf(gateway)).toMatchObject({
    checks: { checked: 3, passed: 1, dropped: 0 },
    findings: [
      { kind: 'response-mismatch', pointer: '/*/price', message: 'must be number', count: 1, severity: 'high' },
      { kind: 'undocumented-field', pointer: '/*/passwordHash', remedy: expect.stringContaining('as string') },
      { kind: 'undocumented-status', path: '/shop/items/{id}', status: 404, severity: 'low' },
    ],
  });
});

test.runIf('zstdCompressSync' in zlib)('a reply in zstd is checked where Node has it', async () => {
  const { gateway, shop } = await startWatchedShop();
  shop.reply = () => ({ headers: { 'content-encoding': 'zstd' }, body: zlib.zstdCompressSync('{"id":"one"}') });
  await gateway.statusOf('/shop/legacy');
  await expect.poll(() => gateway.admin('/api/traffic')).toContain('must be integer');
});

test('compressed replies are checked, and what cannot be is counted as dropped', async () => {
  const { gateway, shop } = await startWatchedShop();
  const text = '{"id":"one"}';
  for (const [encoding, body] of [
    ['gzip', gzipSync(text)],
    ['br', brotliCompressSync(text)],
    ['deflate', deflateSync(text)],
    ['deflate', deflateRawSync(text)],
    ['gzip', gzipSync(`${' '.repeat(9 * 2 ** 20)}${text}`)],
    ['identity', Buffer.from(`${' '.repeat(9 * 2 ** 20)}${text}`)],
  ] as const) {
    shop.reply = () => ({ headers: { 'content-encoding': encoding }, body });
    expect(await gateway.json('/shop/legacy')).toEqual({ id: 'one' });
  }
  await expect
    .poll(() => recordOf(gateway))
    .toMatchObject({ checks: { checked: 4, dropped: 2 }, findings: [{ count: 4 }] });
});

test('once the budget is spent, the first whole reply of a kind is still checked', async () => {
  const { gateway, shop } = await startWatchedShop();
  const large = Buffer.from(`{"id":1${' '.repeat(2 ** 20)}}`);
  shop.reply = () => ({ body: large });
  await expect
    .poll(() => gateway.statusOf('/shop/items/1').then(async () => (await recordOf(gateway)).checks.dropped))
    .toBeGreaterThan(0);
  shop.reply = ({ socket }, response) =>
    void response.writeHead(200, { 'content-type': 'application/json' }).write('{', () => socket.end());
  await expect(gateway.statusOf('/shop/legacy')).rejects.toThrow();
  shop.reply = ({ url }) => ({ body: url === '/legacy' ? {} : large });
  await gateway.statusOf('/shop/items/1');
  await gateway.statusOf('/shop/legacy');
  await expect
    .poll(() => findingsOf(gateway))
    .toMatchObject([{ path: '/shop/legacy', pointer: '/id', message: 'is required' }]);
});

test('a reply is judged by the revision of the instance that sent it', async () => {
  const { gateway, shop } = await startWatchedShop();
  const item = withProperties({ price: { type: 'string' } });
  const newer = await startShop(
    gateway.consul,
    shopDocument({ item, paths: { '/new': { get: returning(item) } } }),
    'shop-2',
  );
  await expect.poll(() => useOf(gateway, 'GET /shop/new')).toBeDefined();
  shop.reply = () => ({ body: { id: 1, price: 5 } });
  newer.reply = () => ({ body: { id: 1, price: '5' } });
  for (let call = 0; call < 4; call++) await gateway.statusOf('/shop/legacy');
  await untilChecked(gateway, 4);
  expect(await findingsOf(gateway)).toEqual([]);

  shop.reply = newer.reply;
  for (let call = 0; call < 4; call++) await gateway.statusOf('/shop/legacy');
  await expect.poll(() => findingsOf(gateway)).toMatchObject([{ pointer: '/price', count: 2, instances: ['shop-1'] }]);
});

test('a finding closes when a revision makes it untrue, and not with any other', async () => {
  const { gateway, shop } = await startWatchedShop();
  shop.reply = ({ url }) => ({ body: url === '/legacy' ? {} : { id: 1, price: '5', colour: 'red' } });
  for (const path of ['/items/1', '/shadow/1', '/legacy']) await gateway.statusOf(`/shop${path}`);
  const [price, colour, shadow, id] = [
    '/shop/items/{id}/price',
    '/shop/items/{id}/colour',
    '/shop/shadow/{id}',
    '/shop/legacy/id',
  ];
  await expect.poll(() => placesIn(gateway)).toEqual([price, id, colour, shadow]);

  shop.document = shopDocument({
    item: withProperties({ colour: { type: 'string' }, price: { type: 'number', description: 'Net' } }),
  });
  await expect.poll(() => placesIn(gateway)).toEqual([price, id, shadow]);
  shop.document = shopDocument({
    item: withProperties({ price: { type: 'string' } }),
    paths: { '/shadow/{key}': { get: returning(ITEM) } },
  });
  await expect.poll(() => placesIn(gateway)).toEqual([id]);

  shop.reply = () => ({ body: { id: 1 } });
  await gateway.statusOf('/shop/legacy');
  await expect.poll(() => placesIn(gateway)).toEqual([]);
});

test('validateRequests: report passes every request, and counts what it would refuse', async () => {
  const post = (schema: object) =>
    returning(ITEM, {
      parameters: [{ name: 'limit', in: 'query', schema: { type: 'integer' } }],
      requestBody: { content: { 'application/json': { schema } } },
    });
  const document = shopDocument({ paths: { '/orders': { post: post(ITEM) } } });
  const { gateway, shop } = await startWatchedShop({ defaults: { validateRequests: 'report' } }, document);
  const send = (query: string, body: string, type = 'application/json') =>
    gateway.statusOf(`/shop/orders${query}`, { method: 'POST', headers: { 'content-type': type }, body });
  for (const name of ['alice', 'bob', 'carol'])
    expect(await send('', `{"id":1,"stock":{"${name}":"x","z":"x"}}`)).toBe(200);
  expect([await send('?limit=ten', '{"id":1}'), await send('?limit=ten', '{"id":1}')]).toEqual([200, 200]);
  expect([await send('', '<a/>', 'text/xml'), await send('?limit=1', '{"id":1}')]).toEqual([200, 200]);
  expect(await findingsOf(gateway)).toMatchObject([
    { kind: 'request-mismatch', in: 'body', pointer: '/stock/*', message: 'must be integer', count: 3 },
    { kind: 'request-mismatch', in: 'query', name: 'limit', count: 2 },
    { kind: 'request-mismatch', message: expect.stringContaining('Content-Type'), count: 1 },
  ]);

  shop.document = shopDocument({ paths: { '/orders': { post: post(withProperties({ stock: { type: 'object' } })) } } });
  await expect.poll(async () => (await findingsOf(gateway)).map(({ count }) => count)).toEqual([2, 1]);
});

test('requests that would be refused at one place for different reasons are different findings', async () => {
  const post = returning(ITEM, { requestBody: { content: { 'application/json': { schema: ITEM } } } });
  const document = shopDocument({ paths: { '/orders': { post } } });
  const { gateway } = await startWatchedShop({ defaults: { validateRequests: 'report' } }, document);
  for (const body of ['{}', '{}', '{"id":"x"}', '[]', '{"id":', '{"id":1,']) {
    await gateway.statusOf('/shop/orders', { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  }
  const found = (await findingsOf(gateway)).map(({ pointer, message, count }) => `${count} ${pointer} ${message}`);
  expect(found.sort()).toEqual([
    '1  must be object',
    '1 /id must be integer',
    '2  must be valid JSON',
    '2 /id is required',
  ]);
});

test("the webhook's text keeps a pointer's wildcards and a message's quotes, and no markup of the document", async () => {
  const webhook = await startWebhook();
  const document = shopDocument({ item: { properties: { '<!here>': { type: 'string', format: 'uuid' } } } });
  const { gateway, shop } = await startWatchedShop({ findings: { webhook: { url: webhook.url } } }, document);
  shop.reply = () => ({ body: [{ '<!here>': 'x' }] });
  await gateway.statusOf('/shop/items');
  await expect
    .poll(() => webhook.calls[0]?.text)
    .toBe('shop response-mismatch GET /shop/items /*/??here? must match format "uuid"');
});

test('the webhook hears of each finding once, and of none that is hidden by then', async () => {
  const [webhook, history] = [await startWebhook(), await startWebhook()];
  const secret = (rest: object) => shopDocument({ paths: { '/secret': { get: returning(ITEM, rest) } } });
  const settings = { findings: { webhook: { url: webhook.url } }, history: { webhook: { url: history.url } } };
  const { gateway, shop } = await startWatchedShop(settings, secret({}));
  shop.reply = () => ({ body: {} });
  await gateway.statusOf('/shop/legacy');
  await expect.poll(() => webhook.calls).toHaveLength(1);
  expect(history.calls).toEqual([]);

  // A finding waits by the clock before it is posted.
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  for (const path of ['/legacy', '/secret']) await gateway.statusOf(`/shop${path}`);
  await untilChecked(gateway, 3);
  shop.document = secret({ 'x-internal': true });
  await expect.poll(() => useOf(gateway, 'GET /shop/secret')).toBeUndefined();
  await gateway.stop();
  expect(webhook.calls).toMatchObject([
    {
      group: 'shop',
      kind: 'response-mismatch',
      pointer: '/id',
      text: 'shop response-mismatch GET /shop/legacy /id is required',
    },
  ]);
});

test("a finding stays while its revision is live, and closes when the next one's replies are true", async () => {
  const { gateway, shop } = await startWatchedShop();
  shop.reply = () => ({ body: {} });
  await startShop(gateway.consul, shopDocument({ paths: { '/new': { get: returning(ITEM) } } }), 'shop-2');
  await expect.poll(() => useOf(gateway, 'GET /shop/new')).toBeDefined();
  for (let call = 0; call < 4; call++) await gateway.statusOf('/shop/legacy');
  await untilChecked(gateway, 4);
  expect(await placesIn(gateway)).toEqual(['/shop/legacy/id']);
  await gateway.consul.deregister('shop-1');
  await expect.poll(() => gateway.statusOf('/shop/legacy').then(() => placesIn(gateway))).toEqual([]);
});
