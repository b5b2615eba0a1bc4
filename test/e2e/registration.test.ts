import { expect, test } from 'vitest';
import { documentWith, startGateway } from '../support/gateway.js';
import { freePort } from '../support/ports.js';

const TTL = { Check: { TTL: '10m', Status: 'passing' } };

test('a registration alone routes and documents a service, until it is withdrawn', async () => {
  const gateway = await startGateway();
  const { id } = await gateway.addService('employee-service', documentWith(['/staff']));
  await gateway.untilDocumented('employee');

  expect(await gateway.json('/employee/staff?page=2')).toMatchObject({ url: '/staff?page=2' });
  expect(Object.keys((await gateway.json('/v3/api-docs')).paths)).toEqual(['/employee/staff']);
  expect((await gateway.json('/v3/api-docs/swagger-config')).urls).toMatchObject([
    { name: 'All services' },
    { name: 'employee' },
  ]);

  await gateway.consul.deregister(id);
  await expect.poll(() => gateway.statusOf('/employee/staff')).toBe(404);
  await expect.poll(async () => (await gateway.json('/v3/api-docs')).paths).toEqual({});
});

test.each([
  ['/employee', '', 'http://127.0.0.9:8080', '/{id}', '/employee/{id}', '/7'],
  ['/employee', '', undefined, '/', '/employee/', '/'],
  ['/shop', '', '/api/v1/', '/items', '/shop/api/v1/items', '/api/v1/items'],
  ['/shop', '/api/v1', '/api/v1', '/items', '/shop/items', '/api/v1/items'],
  ['/shop', '/api/v1', undefined, '/api/v1/items', '/shop/items', '/api/v1/items'],
  ['/shop', '/api/v1', undefined, '/items', '/shop/items', '/api/v1/items'],
  ['/shop', '/shop', '/shop', '/items', '/shop/items', '/shop/items'],
  ['/shop', '', 'https://api.example.com/shop', '/items', '/shop/items', '/items'],
])(
  'prefix %s, base path "%s", server %s and key %s is documented as %s and arrives as %s',
  async (prefix, basePath, server, key, documented, received) => {
    const gateway = await startGateway();
    await gateway.addService('stub', documentWith([key], server ? { servers: [{ url: server }] } : {}), {
      Meta: { 'gateway-prefix': prefix, 'gateway-base-path': basePath },
    });
    await gateway.untilDocumented('stub');

    const { paths, servers } = await gateway.json('/v3/api-docs/stub');
    expect([Object.keys(paths), servers]).toMatchObject([[documented], [{ url: '/' }]]);
    expect(await gateway.json(documented.replace('{id}', '7'))).toMatchObject({ url: received });
  },
);

test('only healthy instances get traffic, and with none the route answers 503 instead of falling through', async () => {
  const gateway = await startGateway();
  await gateway.addService('shop');
  const nested = { ...TTL, Meta: { 'gateway-prefix': '/shop/cart' } };
  const [first, second] = [
    await gateway.addService('cart', undefined, nested),
    await gateway.addService('cart', undefined, nested),
  ];
  const reached = async () => {
    const hosts = [];
    for (let call = 0; call < 4; call++) hosts.push((await gateway.json('/shop/cart/x')).headers?.host);
    return new Set(hosts);
  };
  await expect.poll(reached).toEqual(new Set([first, second].map(({ port }) => `127.0.0.1:${port}`)));

  await gateway.consul.setHealth(first.id, 'critical');
  await expect.poll(reached).toEqual(new Set([`127.0.0.1:${second.port}`]));
  await gateway.consul.setHealth(second.id, 'critical');
  await expect.poll(() => gateway.statusOf('/shop/cart/x')).toBe(503);
});

test('a dead instance gives a 502 that reveals no address, and harms no other service', async () => {
  const gateway = await startGateway();
  const Port = await freePort();
  await gateway.addService('dead', undefined, { Port });
  await gateway.addService('garbled', '{"openapi": "3.0.0", "paths": ');
  await gateway.addService('good', documentWith(['/a']));
  await gateway.untilDocumented('good');

  const response = await gateway.get('/dead/x');
  expect([response.status, response.headers.get('content-type')]).toEqual([502, 'application/problem+json']);
  expect(await response.text()).not.toMatch(new RegExp(`127\\.0\\.0\\.1|:${Port}`));
  expect(await gateway.statusOf('/garbled/x')).toBe(200);
  expect(Object.keys((await gateway.json('/v3/api-docs')).paths)).toEqual(['/good/a']);
});

test('two services never share a prefix, and the status page says why one is missing', async () => {
  const gateway = await startGateway();
  const holder = await gateway.addService('shop', documentWith(['/old']));
  await gateway.untilDocumented('shop');
  await gateway.addService('rival', documentWith(['/new']), { Meta: { 'gateway-prefix': '/shop' } });
  await expect.poll(() => gateway.admin('/api/services')).toContain('prefix-taken');
  expect(Object.keys((await gateway.json('/v3/api-docs')).paths)).toEqual(['/shop/old']);

  await gateway.consul.deregister(holder.id);
  await expect.poll(async () => Object.keys((await gateway.json('/v3/api-docs')).paths)).toEqual(['/shop/new']);
});
