import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import {
  answerTo,
  connectionsOf,
  connectTo,
  ENGINES,
  expectProblem,
  head,
  headOf,
  proxyTo,
  proxyToBytes,
} from './harness.js';

describe.each(ENGINES)('when a side goes away, with %s', (engine) => {
  test('a client that leaves before the answer closes the request to the service', async () => {
    const { port, service, traffic } = await proxyTo(engine, () => {});
    const { socket } = connectTo(port, 'GET /shop HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(3));
    await once(service.server, 'request');
    socket.destroy();
    await expect.poll(() => connectionsOf(service.server)).toBe(0);
    expect(traffic()).toMatchObject({ inFlight: 0, retries: 0, requests: { aborted: 1 } });
  });

  test('a client that leaves during the answer does too', async () => {
    const { open, service, traffic } = await proxyTo(engine, (_, response) => response.write('a'));
    (await headOf(open('/shop').end())).socket.resetAndDestroy();
    await expect.poll(() => connectionsOf(service.server)).toBe(0);
    expect(traffic().inFlight).toBe(0);
  });

  test.each([{ 'content-length': 9 }, {}])('a cut-off upload with %j never looks complete', async (headers) => {
    const { open, service } = await proxyTo(engine, () => {});
    const request = open('/shop', { method: 'POST', headers });
    request.write('part');
    const [upload] = await once(service.server, 'request');
    request.destroy();
    await expect(upload.toArray()).rejects.toThrow('aborted');
  });

  test.each([
    ['sized', 'Content-Length: 9\r\n\r\npart', 'destroy'],
    ['sized and last on its connection', 'Connection: close\r\nContent-Length: 9\r\n\r\npart', 'destroy'],
    ['chunked', 'Transfer-Encoding: chunked\r\n\r\n4\r\npart\r\n', 'destroy'],
    ['chunked and last', 'Connection: close\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n', 'destroy'],
    ['unframed', '\r\npart', 'resetAndDestroy'],
  ])('a cut-off %s reply never looks complete', async (_, reply, end) => {
    const sockets = [];
    const { open } = await proxyTo(engine, ({ socket }) => {
      sockets.push(socket);
      socket.write(`HTTP/1.1 200 OK\r\n${reply}`);
    });
    const response = await headOf(open('/shop').end());
    sockets[0][end]();
    await expect(response.toArray()).rejects.toThrow('aborted');
  });

  test('an HTTP/1.0 client learns of a cut by a reset', async () => {
    const { port, service } = await proxyTo(engine, (_, response) => response.write('part'));
    const client = connectTo(port, head('GET /shop HTTP/1.0'));
    await expect.poll(() => client.seen.text).toContain('part');
    service.server.closeAllConnections();
    await client.closed;
    expect(client.seen.error).toBe('ECONNRESET');
  });

  test('a service that dies during an upload gives 502', async () => {
    const { open } = await proxyTo(engine, ({ socket }) => socket.resetAndDestroy());
    const request = open('/shop', { method: 'POST', headers: { 'content-length': 9 } });
    request.write('part');
    expectProblem(await answerTo(request), 502);
  });

  test.each([
    'HTTP/1.1 099 Odd\r\nContent-Length: 0\r\n\r\n',
    'HTTP/1.1 000 Odd\r\n\r\n',
    'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n',
    'HTTP/1.1 101 Switching Protocols\r\n\r\n',
    'HTTP/1.1 200 OK\r\nBad Name: 1\r\nContent-Length: 0\r\n\r\n',
    'HTTP/1.1 200 OK\r\nName: \x01\r\nContent-Length: 0\r\n\r\n',
    'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab',
    'HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n',
    `HTTP/1.1 200 OK\r\nName: ${'a'.repeat(70_000)}\r\n\r\n`,
    'SSH-2.0-OpenSSH\r\n',
  ])('malformed reply %# gives 502, and its connection is closed', async (reply) => {
    const { call, service } = await proxyToBytes(engine, reply);
    expectProblem(await call('/shop'), 502);
    await expect.poll(() => service.sockets.size).toBe(0);
  });

  test('a reply keeps its headers however many they are', async () => {
    const { raw } = await proxyToBytes(engine, `HTTP/1.1 204 Done\r\n${'A: 1\r\n'.repeat(2500)}Last: 1\r\n\r\n`);
    expect(await raw(head('GET /shop HTTP/1.1'))).toContain('Last: 1');
  });

  test('an odd reason phrase does not spoil a reply', async () => {
    const { call } = await proxyToBytes(engine, 'HTTP/1.1 200 \x7f\xe9\r\nContent-Length: 2\r\n\r\nhi');
    expect(await call('/shop')).toMatchObject({ status: 200, text: 'hi' });
  });

  test("bytes that a service sends between requests are nobody's answer", async () => {
    const { call, service } = await proxyToBytes(engine, 'HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nreal');
    await call('/shop');
    for (const socket of service.sockets) socket.write('HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nstray');
    await expect.poll(() => service.sockets.size).toBe(0);
    expect((await call('/shop', { method: 'POST' })).text).toBe('real');
  });
});
