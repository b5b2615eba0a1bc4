import { describe, expect, it } from 'vitest';
import { startConsul } from '../support/consul.js';

const filter = (expression: string) => `?filter=${encodeURIComponent(expression)}`;

describe('reads that the gateway narrows', () => {
  it('filters the catalog by tags and meta keys, and the checks by a field', async () => {
    const consul = await startConsul();
    await consul.register({ Name: 'a', Tags: ['Gateway'], Check: { TTL: '10m', Status: 'passing' } });
    await consul.register({ Name: 'b', Meta: { 'gateway-spec': 'none' }, Check: { TTL: '10m' } });
    await consul.register({ Name: 'c', Tags: ['gateway-spec'] });
    await expect.poll(() => consul.get('/catalog/services')).toHaveProperty('c');

    const either = filter('"Gateway" in ServiceTags or "gateway-spec" in ServiceMeta');
    expect(await consul.get(`/catalog/services${either}`)).toEqual({ a: ['Gateway'], b: [] });
    expect(await consul.get(`/health/state/any${filter('Status != "passing"')}`)).toMatchObject([{ ServiceID: 'b' }]);
    expect(await consul.get(`/health/state/any${filter('ServiceID == "a"')}`)).toMatchObject([{ ServiceID: 'a' }]);
    expect(await consul.get('/health/service/a?tag=GATEWAY')).toHaveLength(1);
  });

  it('dumps each node with its instances and checks', async () => {
    const consul = await startConsul();
    await consul.register({ Name: 'a', ID: 'a-1', Check: { TTL: '10m' } });
    const [{ Node, Service }] = await consul.get('/health/service/a');
    const dump = await consul.get('/internal/ui/nodes');
    expect(dump).toMatchObject([{ Node: Node.Node }]);
    expect(dump[0].Services).toContainEqual(
      expect.objectContaining({ ID: 'a-1', Service: 'a', ModifyIndex: Service.ModifyIndex }),
    );
    expect(dump[0].Checks).toContainEqual(expect.objectContaining({ ServiceID: 'a-1' }));
  });

  it('compresses a long reply', async () => {
    const consul = await startConsul();
    await consul.register({ Name: 'a', Tags: ['x'.repeat(2000)] });
    const response = await fetch(`${consul.url}/v1/catalog/services`, { headers: { 'accept-encoding': 'gzip' } });
    expect(response.headers.get('content-encoding')).toBe('gzip');
    expect(await response.json()).toHaveProperty('a');
  });
});
