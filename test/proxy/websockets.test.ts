import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { freePort } from '../support/ports.js';
import { startServer } from '../support/servers.js';
import {
  answerTo,
  connectTo,
  ENGINES,
  expectProblem,
  proxyTo,
  proxyToBytes,
  proxyToEcho,
  startProxy,
  startRawServer,
} from './harness.js';

const HANDSHAKE = 'GET /shop HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n';
const ACCEPTED = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n';
const headers = { connection: 'Upgrade', upgrade: 'WebSocket' };

async function startEchoSockets() {
  const service = await startServer((_, response) => response.end());
  const requests = [];
  new WebSocketServer({ server: service.server })
    .on('headers', (lines) => lines.push('Set-Cookie: a=1; Path=/', 'Set-Cookie: b=2'))
    .on('connection', (socket, request) => {
      requests.push(request);
      socket.on('message', (data) => socket.send(data));
    });
  return { ...service, requests };
}

describe.each(ENGINES)('WebSockets with %s', (engine) => {
  test('carry messages both ways, after an instance that cannot be reached', async () => {
    const service = await startEchoSockets();
    const { port, traffic } = await startProxy(engine, [await freePort(), service.port]);
    const client = new WebSocket(`ws://127.0.0.1:${port}/shop/a//b?c`, 'chat');
    const [[reply]] = await Promise.all([once(client, 'upgrade'), once(client, 'open')]);
    expect(reply.headers['set-cookie']).toEqual(['a=1; Path=/shop', 'b=2']);
    expect(client.protocol).toBe('chat');
    expect(service.requests[0]).toMatchObject({ url: '/a//b?c', headers: { 'x-forwarded-prefix': '/shop' } });
    const message = randomBytes(2_000_000);
    client.send(message);
    expect(message.equals((await once(client, 'message'))[0])).toBe(true);
    client.close(4000);
    expect((await once(client, 'close'))[0]).toBe(4000);
    await expect.poll(traffic).toMatchObject({ inFlight: 0, retries: 1, requests: { '1xx': 1 } });
  });

  test('keep the bytes that either side sends with its handshake', async () => {
    const service = await startRawServer((socket) =>
      socket.once('data', () => socket.write(`${ACCEPTED}first `, () => socket.pipe(socket))),
    );
    const { port } = await startProxy(engine, [service.port]);
    const client = connectTo(port, `${HANDSHAKE}early`);
    await expect.poll(() => client.seen.text).toMatch(/\r\n\r\nfirst early$/);
  });

  test('get a refusal with its framing, and nothing follows it on that connection', async () => {
    const received: string[] = [];
    const connections = new Set();
    const service = await startRawServer((socket) =>
      socket.on('data', (bytes) => {
        connections.add(socket);
        received.push(String(bytes));
        socket.write('HTTP/1.1 403 Forbidden\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nno\r\n0\r\n\r\n');
      }),
    );
    const { open, raw, call } = await startProxy(engine, [service.port]);
    expect(await answerTo(open('/shop', { headers }).end())).toMatchObject({ status: 403, text: 'no' });
    await raw(`${HANDSHAKE}GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n`);
    expect(received.join()).not.toContain('smuggled');
    await call('/shop');
    expect(connections.size).toBe(3);
  });

  test('get a long refusal whole', async () => {
    const body = 'a'.repeat(3_000_000);
    const { call } = await proxyToBytes(engine, `HTTP/1.1 400 No\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
    expect((await call('/shop', { headers })).text.length).toBe(body.length);
  });

  test('get a problem for no route, a dead service and a silent one', async () => {
    const dead = await startProxy(engine, [await freePort()]);
    expectProblem(await dead.call('/none', { headers }), 404);
    expectProblem(await dead.call('/shop', { headers }), 502);
    const silent = await proxyToBytes(engine, '', { settings: { proxy: { responseTimeout: '50ms' } } });
    expectProblem(await silent.call('/shop', { headers }), 504);
    await expect.poll(() => silent.service.sockets.size).toBe(0);
  });

  describe.each(['end', 'resetAndDestroy'])('after %s', (leave) => {
    test.each(['', ACCEPTED])('of the client, close the service that had sent %j', async (reply) => {
      const { port, service, traffic } = await proxyToBytes(engine, reply);
      const client = connectTo(port, HANDSHAKE);
      await expect.poll(() => [service.sockets.size, client.seen.text !== '']).toEqual([1, reply !== '']);
      client.socket[leave]();
      await expect.poll(() => [service.sockets.size, traffic().inFlight]).toEqual([0, 0]);
    });

    test('of the service, close the client', async () => {
      const { port, service, traffic } = await proxyToBytes(engine, ACCEPTED);
      const client = connectTo(port, HANDSHAKE);
      await expect.poll(() => client.seen.text).toContain('101');
      for (const socket of service.sockets) socket[leave]();
      await client.closed;
      await expect.poll(() => traffic().inFlight).toBe(0);
    });
  });

  test('are closed when idle', async () => {
    const { raw, service } = await proxyToBytes(engine, ACCEPTED, { settings: { proxy: { idleTimeout: '100ms' } } });
    expect(await raw(HANDSHAKE)).toMatch(/^HTTP\/1.1 101 /);
    await expect.poll(() => service.sockets.size).toBe(0);
  });

  test('wait their turn behind a pipelined request', async () => {
    const service = await startRawServer((socket) =>
      socket.on('data', (bytes) => socket.write(bytes.includes('websocket') ? ACCEPTED : 'HTTP/1.1 204 None\r\n\r\n')),
    );
    const { port } = await startProxy(engine, [service.port]);
    const client = connectTo(port, `GET /shop HTTP/1.1\r\nHost: a\r\n\r\n${HANDSHAKE}`);
    await expect.poll(() => client.seen.text).toMatch(/^HTTP\/1.1 204 .*HTTP\/1.1 101 /s);
  });
});

test('a handshake on a connection that has had its last answer is dropped', async () => {
  const { port, call, service } = await proxyToEcho('http-proxy');
  const client = net.connect({ port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
  client.resume().write('POST /shop HTTP/1.1\r\nHost: a\r\nExpect: wonders\r\nContent-Length: 2\r\n\r\na');
  await once(client, 'end');
  client.end(`bGET /shop HTTP/1.1\r\nHost: a\r\n\r\n${HANDSHAKE}`);
  await once(client, 'close');
  expect((await call('/shop/later')).status).toBe(200);
  expect(service.received.map(({ url }) => url)).toEqual(['/later']);
});

test('a handshake waits its turn behind a large reply', async () => {
  const { port } = await proxyTo('http-proxy', ({ url }, response) =>
    response.end(url === '/large' ? Buffer.alloc(2 ** 23) : 'refused'),
  );
  const text = await connectTo(port, `GET /shop/large HTTP/1.1\r\nHost: a\r\n\r\n${HANDSHAKE}`).closed;
  expect(text.slice(-7)).toBe('refused');
});
