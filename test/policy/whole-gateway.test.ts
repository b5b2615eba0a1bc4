import { describe, expect, it } from 'vitest';
import { startConsul } from '../support/consul.js';
import { serveOn, startGateway, startGatewayOn } from '../support/gateway.js';
import { json, openapi, operation, returning, schemaRef } from '../support/openapi.js';
import { lacksRedis, startRedis } from '../support/redis.js';
import { startServer } from '../support/servers.js';
import { basic } from './harness.js';
import { bearer, SECRET, sign } from './tokens.js';

const SHOP = openapi('3.0.3', {
  security: [{ oauth: ['orders'] }],
  paths: {
    '/login': { post: operation({ security: [] }) },
    '/orders': { post: operation({ requestBody: { required: true, ...json(schemaRef('Order')) } }) },
    '/vault': { get: returning(schemaRef('Vault'), { 'x-internal': true }) },
    '/purge': { post: operation({ 'x-hidden': true }) },
    '/internal/jobs': { get: operation() },
  },
  components: {
    securitySchemes: {
      oauth: { type: 'oauth2', flows: { password: { tokenUrl: '/login', scopes: { orders: 'Place orders' } } } },
    },
    schemas: {
      Vault: { type: 'object' },
      Order: {
        type: 'object',
        required: ['id', 'count'],
        properties: {
          id: { type: 'integer', readOnly: true },
          count: { type: 'integer', minimum: 0, exclusiveMinimum: true },
          note: { type: 'string', nullable: true },
        },
      },
    },
  },
});

const DOCS = `/swagger /swagger-ui.html /v3/api-docs /v3/api-docs.yaml /v3/api-docs/shop /v3/api-docs.yaml/shop
  /v3/api-docs/swagger-config /swagger/changes /swagger/changes.atom /swagger/api/search?q=a /swagger/api/directory`.split(
  /\s+/,
);

it('what is hidden is in no document, and cannot be called', async () => {
  const { addService, untilDocumented, get, statusOf } = await startGateway({ docs: { hide: '/*/internal/**' } });
  await addService('shop', SHOP);
  await untilDocumented('shop');
  for (const path of ['/v3/api-docs', '/v3/api-docs/shop', '/v3/api-docs.yaml', '/swagger/changes']) {
    expect(await (await get(path)).text()).not.toMatch(/vault|purge|jobs/i);
  }
  for (const path of ['/vault', '/purge', '/internal/jobs', '/actuator/env', '/v3/api-docs', '/swagger-ui.html']) {
    expect([path, await statusOf(`/shop${path}`)]).toEqual([path, 404]);
  }
  expect(await statusOf('/shop/login', { method: 'POST' })).toBe(200);
});

it.each([
  ['protected', 401],
  ['off', 404],
] as const)('docs.access: %s covers every part of the docs, while traffic flows', async (access, status) => {
  const { addService, statusOf } = await startGateway({ docs: { access, users: { alice: 'secret' } } });
  await addService('shop', SHOP);
  await expect.poll(() => statusOf('/shop/login', { method: 'POST' })).toBe(200);
  for (const path of DOCS) expect([path, await statusOf(path)]).toEqual([path, status]);
  expect(await statusOf('/swagger', basic('alice:secret'))).toBe(access === 'off' ? 404 : 200);
});

it("follows the service's own security and schemas, and shows no secret on the admin port", async () => {
  const gateway = await startGateway({
    auth: { jwt: { key: SECRET }, apiKeys: { partner: 'partner-key' } },
    services: { shop: { auth: 'spec', validateRequests: true } },
  });
  await gateway.addService('shop', SHOP);
  await gateway.untilDocumented('shop');
  const order = async (scope: string, body: object) => {
    const { headers } = await bearer(sign({ scope }));
    const request = { headers: { ...headers, 'content-type': 'application/json' }, body: JSON.stringify(body) };
    return gateway.json('/shop/orders', { method: 'POST', ...request });
  };
  expect(await gateway.statusOf('/shop/login', { method: 'POST' })).toBe(200);
  expect(await gateway.statusOf('/shop/orders', { method: 'POST' })).toBe(401);
  expect(await order('other', { count: 1 })).toMatchObject({ status: 403 });
  expect(await order('orders', { count: 0 })).toMatchObject({ status: 400, errors: [{ pointer: '/count' }] });
  expect(await order('orders', { count: 1, note: null })).toMatchObject({ url: '/orders' });
  const { responses } = (await gateway.json('/v3/api-docs/shop')).paths['/shop/orders'].post;
  expect(Object.keys(responses)).toEqual(['200', '400', '401', '403']);
  const shown = await Promise.all(['/', '/api/services', '/metrics'].map(gateway.admin));
  expect(shown.join()).not.toMatch(new RegExp(`${SECRET}|partner-key`));
});

it('a discriminator picks among overlapping members, and a 64-bit bound keeps its digits', async () => {
  const Pet = { oneOf: [schemaRef('Cat'), schemaRef('Dog')], discriminator: { propertyName: 'kind' } };
  const schemas = { Pet, Cat: { properties: { id: { exclusiveMaximum: 'LONG' } } }, Dog: { type: 'object' } };
  const paths = { '/pets': { post: operation({ requestBody: json(schemaRef('Pet')) }) } };
  const document = JSON.stringify(openapi('3.1.0', { paths, components: { schemas } }));
  const { addService, untilDocumented, statusOf } = await startGateway({ defaults: { validateRequests: true } });
  await addService('shop', document.replace('"LONG"', '9007199254740993'));
  await untilDocumented('shop');
  const headers = { 'content-type': 'application/json' };
  const post = (id: string) => statusOf('/shop/pets', { method: 'POST', headers, body: `{"kind":"Cat","id":${id}}` });
  expect([await post('9007199254740992'), await post('9007199254740993')]).toEqual([200, 400]);
});

describe.skipIf(lacksRedis)('two gateways on one Redis', () => {
  it('share a limit, and say on the status page when they cannot', async () => {
    const redis = await startRedis('redis-password');
    const settings = { redis: { url: redis.url }, defaults: { rateLimit: { requests: 5, per: '1h' } } };
    const first = await startGateway(settings);
    const gateways = [first, await startGatewayOn(first.consul, settings)];
    await first.addService('shop', SHOP);
    await Promise.all(gateways.map(({ untilDocumented }) => untilDocumented('shop')));
    const burst = gateways.flatMap(({ statusOf }) => Array.from({ length: 5 }, () => statusOf('/shop/7')));
    expect((await Promise.all(burst)).sort()).toEqual([...Array(5).fill(200), ...Array(5).fill(429)]);
    await redis.stop();
    await expect.poll(() => first.admin('/api/services')).toContain('redis-unavailable');
    expect(await first.admin('/api/services')).not.toContain('redis-password');
    expect(await first.statusOf('/shop/7')).toBe(200);
  });
});

it.each([
  ['a hidden webhook', { webhooks: { audit: { post: operation({ 'x-internal': true }) } } }],
  ['a hidden path with no operation', { paths: { '/vault': { 'x-internal': true } } }],
  ['an operation outside the base path', { paths: { '/api/a': { get: operation() }, '/b': { get: operation() } } }],
])("a service's raw document is closed when it alone shows %s", async (_what, content) => {
  const { addService, untilDocumented, statusOf } = await startGateway();
  const Meta = { 'gateway-base-path': '/api', 'gateway-spec': '/v3/api-docs' };
  await addService('shop', openapi('3.1.0', { paths: {}, ...content }), { Meta });
  await addService('open', openapi('3.1.0', { paths: {} }), { Meta });
  await Promise.all([untilDocumented('shop'), untilDocumented('open')]);
  expect([await statusOf('/shop/v3/api-docs'), await statusOf('/open/v3/api-docs')]).toEqual([404, 200]);
});

it.each(['1', '2'])('with %s workers, what keeps callers out is logged once, before any request', async (workers) => {
  const gateway = await serveOn(await startConsul(), ['--workers', workers], { SPECGATE_DEFAULTS_AUTH: 'spec' });
  const logged = () => gateway.logs().filter(({ code }) => /^(policy|security)-/.test(code));
  await gateway.addService('shop', SHOP);
  await expect.poll(logged).toHaveLength(1);
  expect(await gateway.statusOf('/shop/orders', { method: 'POST' })).toBe(403);
  await gateway.addService('bare');
  await expect.poll(logged).toMatchObject([
    { service: 'shop', code: 'security-uncheckable' },
    { service: 'bare', code: 'policy-needs-document' },
  ]);
});

it.each([1, 2])(
  'with %i workers, marks hold while a service that came back is slow to give its document',
  async (workers) => {
    const { consul, addService, untilDocumented, statusOf } = await startGateway({
      workers,
      docs: { fetchTimeout: '1h' },
    });
    const first = await addService('shop', SHOP);
    await untilDocumented('shop');
    await consul.deregister(first.id);
    await expect.poll(() => statusOf('/shop/orders')).toBe(404);
    const slow = await startServer((request, response) => request.url === '/v3/api-docs' || response.end());
    await addService('shop', undefined, { Port: slow.port, Meta: { 'gateway-spec': '/v3/api-docs' } });
    await expect.poll(() => statusOf('/shop/orders')).toBe(200);
    expect(await statusOf('/shop/vault')).toBe(404);
  },
);
