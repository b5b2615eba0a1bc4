import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { connectTo, ENGINES, headOf, proxyTo, proxyToBytes } from './harness.js';

const settings = { listener: { shutdownTimeout: '1h' } };

describe.each(ENGINES)('draining with %s', (engine) => {
  test('stops accepting, closes idle connections, and finishes what is in flight', async () => {
    const { proxy, port, call, service } = await proxyTo(engine, () => {}, { settings });
    const silent = connectTo(port);
    const idle = connectTo(port, 'GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n');
    await once(idle.socket, 'data');
    const inFlight = call('/shop');
    const [, response] = await once(service.server, 'request');
    const drained = proxy.drain();
    await Promise.all([idle.closed, silent.closed]);
    const late = connectTo(port);
    await late.closed;
    expect(late.seen.error).toBe('ECONNREFUSED');
    response.end('done');
    expect(await inFlight).toMatchObject({ text: 'done', headers: { connection: 'close' } });
    await drained;
  });

  test('waits for the rest of a head that has begun on a kept connection', async () => {
    const { proxy, port } = await proxyTo(engine, (_, response) => response.end(), { settings });
    const [idle, busy] = [0, 1].map(() => connectTo(port, 'GET /shop HTTP/1.1\r\nHost: a\r\n\r\n'));
    await expect.poll(() => idle.seen.text && busy.seen.text).toContain(' 200 ');
    busy.socket.write('POST /shop HTTP/1.1\r\n');
    // Once this is answered, the gateway has read that line too.
    idle.socket.write('GET /shop HTTP/1.1\r\nHost: a\r\n\r\n');
    await once(idle.socket, 'data');
    const drained = proxy.drain();
    await idle.closed;
    busy.socket.write('Host: a\r\n\r\n');
    expect((await busy.closed).match(/ 200 /g)).toHaveLength(2);
    await drained;
  });

  test.each(['/shop', '/v3/api-docs'])('lets a slow client read %s to its end', async (path) => {
    const handler = (_, response) => response.end(Buffer.alloc(20_000_000));
    const { proxy, open } = await proxyTo(engine, handler, { settings, own: handler });
    const response = await headOf(open(path).end());
    const drained = proxy.drain();
    expect(Buffer.concat(await response.toArray()).length).toBe(20_000_000);
    await drained;
  });

  test.each([
    ['a stream', '', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n'],
    ['a WebSocket', 'Upgrade: websocket\r\n', 'HTTP/1.1 101 Yes\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n'],
  ])('cuts %s at the deadline', async (_, upgrade, reply) => {
    const options = { settings: { listener: { shutdownTimeout: '100ms' } } };
    const { proxy, port, service } = await proxyToBytes(engine, reply, options);
    const client = connectTo(port, `GET /shop HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\n${upgrade}\r\n`);
    await once(client.socket, 'data');
    await proxy.drain();
    expect(await client.closed).not.toContain('\r\n0\r\n');
    await expect.poll(() => service.sockets.size).toBe(0);
  });
});
