import { describe, expect, it } from 'vitest';
import { startConsul, startEmbeddedConsul } from '../support/consul.js';

describe('registering with the embedded registry', () => {
  it('takes what Spring Cloud Consul sends, and answers what it asks', async () => {
    const consul = await startConsul();
    await consul.put('/agent/service/register?token=', {
      ID: 'shop-8080',
      Name: 'shop',
      Tags: ['contextPath=/api'],
      Address: 'localhost',
      Meta: { secure: 'false' },
      Port: 8080,
      EnableTagOverride: null,
      Check: { TTL: '30s', Interval: null, HTTP: null, Header: {}, TLSSkipVerify: null, Status: null },
      Checks: null,
    });
    await consul.put('/agent/check/pass/service:shop-8080?token=');
    await expect
      .poll(() => consul.get('/health/checks/shop'))
      .toMatchObject([{ ServiceID: 'shop-8080', Status: 'passing' }]);
    expect(await consul.get('/health/service/shop?passing=true&tag=contextPath%3D%2Fapi')).toHaveLength(1);
    expect(await consul.get('/health/service/shop?tag=other')).toEqual([]);
    expect(await consul.get('/catalog/service/shop')).toMatchObject([
      { ServiceAddress: 'localhost', ServicePort: 8080 },
    ]);
    expect(await consul.get('/status/leader')).toMatch(/:\d+$/);
    await expect(consul.get('/kv/config/shop/?recurse')).rejects.toThrow('404');
  });

  it("reads curl's body, which calls itself a form, with names in any case and a BOM", async () => {
    const consul = await startEmbeddedConsul();
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const body = '\uFEFF{"name":"shop","port":1,"enable_tag_override":true,"check":{}}';
    await fetch(`${consul.url}/v1/agent/service/register`, { method: 'PUT', headers, body });
    expect(await consul.get('/agent/service/shop')).toMatchObject({ Port: 1, EnableTagOverride: true });
  });

  it.each([
    ['{', 'decode failed'],
    ['[]', 'expected object'],
    [{ Port: 1 }, 'Missing service name'],
    [{ Name: 'consul' }, 'reserved'],
    [{ Name: 'a', Port: '80' }, 'Port'],
    [{ Name: 'a', Adress: 'x' }, 'Adress'],
    [{ Name: 'a', Address: '0.0.0.0' }, 'Address'],
    [{ Name: 'a', Meta: { 'gateway.prefix': '/a' } }, 'Meta'],
    [{ Name: 'a', Weights: { Passing: 0 } }, 'Passing'],
    [{ Name: 'a', Check: { TTL: '10' } }, 'invalid duration'],
    [{ Name: 'a', Checks: [{ TTL: '1s' }, { TCP: '127.0.0.1:1' }] }, 'Interval must be > 0'],
    [{ Name: 'a', Check: { Args: ['true'], Interval: '1s' } }, 'runs only'],
  ])('refuses %j and keeps nothing of it', async (body, reason) => {
    const consul = await startEmbeddedConsul();
    await expect(consul.put('/agent/service/register', body)).rejects.toThrow(new RegExp(`400 .*${reason}`));
    expect(await consul.get('/catalog/services')).toEqual({ consul: [] });
  });

  it("keeps a check's status and the indexes when the same is registered again", async () => {
    const consul = await startEmbeddedConsul();
    const service = { Name: 'shop', Port: 1, Check: { TTL: '10m' } };
    await consul.register(service);
    await consul.setHealth('shop', 'passing');
    const before = await consul.get('/health/service/shop');
    await consul.register(service);
    expect(await consul.get('/health/service/shop')).toEqual(before);
  });

  it('moves an id, with its checks, to a new name', async () => {
    const consul = await startEmbeddedConsul();
    await consul.register({ Name: 'old', ID: 'a', Check: { TTL: '10m' } });
    await consul.register({ Name: 'new', ID: 'a' });
    expect(await consul.get('/catalog/services')).toEqual({ consul: [], new: [] });
    expect(await consul.get('/health/checks/new')).toMatchObject([{ CheckID: 'service:a', ServiceName: 'new' }]);
  });

  it('removes a sidecar and all checks with their service', async () => {
    const consul = await startEmbeddedConsul();
    await consul.register({ Name: 'shop', Port: 1, Connect: { SidecarService: { Check: { TTL: '10m' } } } });
    expect(await consul.get('/agent/service/shop-sidecar-proxy')).toMatchObject({
      Kind: 'connect-proxy',
      Port: 21_000,
    });
    await consul.deregister('shop');
    expect([await consul.get('/agent/services'), await consul.get('/agent/checks')]).toEqual([{}, {}]);
    await expect(consul.deregister('shop')).rejects.toThrow('404 Unknown service');
    await expect(consul.setHealth('shop', 'passing')).rejects.toThrow('404');
  });
});
