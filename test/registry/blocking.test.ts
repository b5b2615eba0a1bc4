import { describe, expect, it } from 'vitest';
import { startEmbeddedConsul } from '../support/consul.js';

async function read(url: string) {
  const response = await fetch(url);
  return {
    status: response.status,
    index: Number(response.headers.get('x-consul-index')),
    text: await response.text(),
  };
}

describe('blocking queries', () => {
  const paths = ['/catalog/services', '/health/state/any', '/health/service/shop', '/health/service/bank', '/kv/a'];
  type Consul = Awaited<ReturnType<typeof startEmbeddedConsul>>;

  it.each([
    ['an instance without checks', (c: Consul) => c.register({ Name: 'shop', ID: 'b' }), [paths[0], paths[2]]],
    ['a change of health', (c: Consul) => c.setHealth('shop', 'passing'), [paths[1], paths[2]]],
    ['a deregistration', (c: Consul) => c.deregister('shop'), paths.slice(0, 3)],
    ["the node's maintenance", (c: Consul) => c.put('/agent/maintenance?enable=true'), paths.slice(1, 4)],
    ['a key', (c: Consul) => c.putKey('a', 'b'), [paths[4]]],
  ])('%s moves only its own indexes', async (_, change, moved) => {
    const consul = await startEmbeddedConsul();
    await consul.register({ Name: 'shop', Check: { TTL: '10m' } });
    await consul.register({ Name: 'bank' });
    const outcomes = [];
    for (const path of paths) {
      const { index } = await read(`${consul.url}/v1${path}`);
      const blocked = moved.includes(path) ? read(`${consul.url}/v1${path}?index=${index}&wait=10m`) : undefined;
      outcomes.push(
        async () => (await (blocked ?? read(`${consul.url}/v1${path}?index=${index}&wait=20ms`))).index > index,
      );
    }
    await change(consul);
    expect(await Promise.all(outcomes.map((hasMoved) => hasMoved()))).toEqual(
      paths.map((path) => moved.includes(path)),
    );
  });

  it.each([
    ['index=abc', 400],
    ['index=1&wait=soon', 400],
    ['dc=elsewhere', 500],
  ])('refuses ?%s', async (query, status) => {
    const consul = await startEmbeddedConsul();
    expect(await read(`${consul.url}/v1/catalog/services?${query}`)).toMatchObject({ status });
  });
});

describe('KV', () => {
  it('stores bytes, lists by prefix, checks and sets, and deletes', async () => {
    const consul = await startEmbeddedConsul();
    await consul.putKey('app/a', Buffer.from([0xff, 0]));
    await consul.putKey('app/dir/b', 'text');
    await consul.putKey('app/empty', '');
    expect(await consul.get('/kv/app/?recurse')).toMatchObject([
      { Key: 'app/a', Value: '/wA=' },
      { Key: 'app/dir/b' },
      { Value: null },
    ]);
    expect(await consul.get('/kv/app/?keys&separator=/')).toEqual(['app/a', 'app/dir/', 'app/empty']);

    const [{ ModifyIndex }] = await consul.get('/kv/app%2Fdir%2Fb');
    expect(await consul.putKey('app/dir/b?cas=0', 'late')).toBe(false);
    expect(await consul.putKey(`app/dir/b?cas=${ModifyIndex}`, 'new')).toBe(true);
    expect((await read(`${consul.url}/v1/kv/app/dir/b?raw`)).text).toBe('new');

    await consul.deleteKey('app?recurse');
    expect(await read(`${consul.url}/v1/kv/app/a`)).toEqual({ status: 404, index: ModifyIndex + 3, text: '' });
  });

  it("refuses a value over Consul's 512 kB", async () => {
    const consul = await startEmbeddedConsul();
    await expect(consul.putKey('big', 'x'.repeat(512 * 1024 + 1))).rejects.toThrow('413');
  });
});
