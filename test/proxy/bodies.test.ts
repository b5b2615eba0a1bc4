import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { answerTo, connectTo, ENGINES, head, headOf, proxyTo, proxyToBytes, proxyToEcho } from './harness.js';

const CHUNKED_WITH_TRAILER = 'Trailer: X-Sum\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\nX-Sum: 7\r\n\r\n';

describe.each(ENGINES)('bodies with %s', (engine) => {
  test('pass byte for byte both ways, sized or chunked', async () => {
    const { call } = await proxyTo(engine, async (request, response) => {
      const { 'content-length': length } = request.headers;
      response.writeHead(200, length ? { 'content-length': length } : {}).end(Buffer.concat(await request.toArray()));
    });
    for (const size of [0, 1, 2048, 2049, 70_000, 3_000_000]) {
      for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
        const body = randomBytes(size);
        expect((await call('/shop', { method: 'POST', headers, body })).bytes.equals(body)).toBe(true);
      }
    }
  });

  test.each(['GET', 'DELETE', 'OPTIONS', 'POST'])('of a %s never pass as a second request', async (method) => {
    const { call, service } = await proxyToEcho(engine);
    const body = 'GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n';
    const connection = 'keep-alive, transfer-encoding, content-length';
    for (const framing of [{ 'transfer-encoding': 'chunked' }, { 'content-length': body.length }]) {
      await call('/shop/a', { method, headers: { ...framing, connection }, body });
    }
    await call('/shop/b');
    expect(service.received.map((request) => request.url + request.body)).toEqual([`/a${body}`, `/a${body}`, '/b']);
  });

  test('are not invented for a POST that has none', async () => {
    const { raw, service } = await proxyToEcho(engine);
    await raw(head('POST /shop HTTP/1.1'));
    expect(service.received[0].headers['content-length']).toBe('0');
  });

  test('follow a head that comes a few bytes at a time', async () => {
    const { call } = await proxyTo(engine, async ({ socket }) => {
      for (const piece of 'HTTP/1.1 200 OK\r\nX-One: first\r\nX-Two: second\r\nContent-Length: 2\r\n\r\nhi'.match(
        /.{1,4}/gs,
      )) {
        await pause(1, socket.write(piece));
      }
    });
    expect(await call('/shop')).toMatchObject({ text: 'hi', headers: { 'x-one': 'first', 'x-two': 'second' } });
  });

  test('flow both ways at once', async () => {
    const { open } = await proxyTo(engine, (request, response) => request.pipe(response));
    const request = open('/shop', { method: 'POST', headers: { 'content-length': 2 } });
    request.write('a');
    const response = await headOf(request);
    expect(String(await once(response, 'data'))).toBe('a');
    request.end('b');
    expect(String(await once(response, 'data'))).toBe('b');
  });

  test.each([{}, { 'content-length': 9 }])('follow a head that is sent at once, with %j', async (headers) => {
    const streams = [];
    const { open } = await proxyTo(engine, (_, response) => {
      response.writeHead(200, { 'content-type': 'text/event-stream', ...headers }).flushHeaders();
      streams.push(response);
    });
    const response = await headOf(open('/shop').end());
    streams[0].write('data: 1\n\n');
    expect(String(await once(response, 'data'))).toBe('data: 1\n\n');
  });

  test.each([
    ['HEAD', '200 OK\r\nContent-Length: 5', '5'],
    ['HEAD', '200 OK\r\nTrailer: X-Sum\r\nTransfer-Encoding: chunked', undefined],
    ['GET', '204 No Content\r\nTrailer: X-Sum', undefined],
    ['GET', '304 Not Modified\r\nContent-Length: 5', '5'],
  ])('are absent from %s with %j', async (method, reply, length) => {
    const { call, traffic } = await proxyToBytes(engine, `HTTP/1.1 ${reply}\r\n\r\n`);
    for (const _ of [1, 2]) {
      const { status, text, headers } = await call('/shop', { method });
      expect([status, text, headers['content-length']]).toEqual([Number.parseInt(reply, 10), '', length]);
    }
    expect(traffic().retries).toBe(0);
  });

  test('may be ended by the closing of the connection', async () => {
    const body = randomBytes(3_000_000);
    const { call } = await proxyTo(engine, ({ socket }) => {
      socket.end(Buffer.concat([Buffer.from('HTTP/1.0 200 OK\r\n\r\n'), body]));
    });
    expect((await call('/shop')).bytes.equals(body)).toBe(true);
  });

  test("keep a reply's trailers, but for an HTTP/1.0 client", async () => {
    const { call, raw } = await proxyToBytes(engine, `HTTP/1.1 200 OK\r\n${CHUNKED_WITH_TRAILER}`);
    const answer = await call('/shop');
    expect(answer).toMatchObject({ text: 'hi', headers: { trailer: 'X-Sum' }, trailers: { 'x-sum': '7' } });
    const old = await raw('GET /shop HTTP/1.0\r\nTE: chunked\r\n\r\n');
    expect(old).toMatch(/^HTTP\/1.1 200 .*\r\n\r\nhi$/s);
    expect(old).not.toMatch(/trailer|chunked/i);
  });

  test("keep a request's trailers, but for those that no header could say", async () => {
    const { open } = await proxyTo(engine, (request, response) => {
      request.resume().on('end', () => response.end(JSON.stringify(request.trailers)));
    });
    const request = open('/shop', { method: 'POST', headers: { trailer: 'X-Sum' } });
    request.write('hi');
    request.addTrailers({ 'X-Sum': '7', 'X-Forwarded-For': '203.0.113.9' });
    expect((await answerTo(request.end())).json()).toEqual({ 'x-sum': '7' });
  });

  test('are not needed for a Trailer header to be harmless', async () => {
    const { raw } = await proxyToBytes(engine, 'HTTP/1.1 200 OK\r\nTrailer: X-Sum\r\nContent-Length: 2\r\n\r\nhi');
    expect(await raw(head('GET /shop HTTP/1.1', 'Trailer: X-Sum'))).toMatch(/^HTTP\/1.1 200 .*hi$/s);
  });

  test('that the service refuses at once, and closes on, get its answer', async () => {
    const { call } = await proxyTo(engine, (_, response) => response.writeHead(413, { connection: 'close' }).end('No'));
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      for (let upload = 0; upload < 15; upload++) {
        const answer = await call('/shop', { method: 'POST', headers, body: Buffer.alloc(4e6) });
        expect(answer).toMatchObject({ status: 413, text: 'No' });
      }
    }
  });

  test('pass beside an h2c offer, and the connection stays usable', async () => {
    const { call, service } = await proxyToEcho(engine);
    const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAMAAABk' };
    for (const body of ['', 'hello', 'a'.repeat(200_000)]) {
      expect((await call('/shop', { method: body ? 'POST' : 'GET', headers, body })).json().body).toBe(body);
    }
    expect(JSON.stringify(service.received.map((request) => request.headers))).not.toMatch(/upgrade|http2/i);
  });

  test('follow early hints, which an HTTP/1.0 client is spared', async () => {
    const hints = 'HTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload, <b>\r\n';
    const { raw } = await proxyToBytes(engine, `${hints}\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi`);
    const text = await raw(head('GET /shop HTTP/1.1'));
    expect(text.startsWith(hints.replace('</a.css>', '</shop/a.css>'))).toBe(true);
    expect(text).toMatch(/\r\n\r\nHTTP\/1.1 200 .*hi$/s);
    expect(await raw(head('GET /shop HTTP/1.0'))).toMatch(/^HTTP\/1.1 200 /);
  });

  test.each([[[100]], [[100, 100]], [[103, 100]]])('follow interim replies %j that nobody asked for', async (codes) => {
    const interim = codes.map((code) => `HTTP/1.1 ${code} Wait\r\n\r\n`).join('');
    const { call } = await proxyToBytes(engine, `${interim}HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi`);
    expect((await call('/shop')).text).toBe('hi');
    expect((await call('/shop', { method: 'POST' })).text).toBe('hi');
  });

  test('are invited by the service, with all headers in place', async () => {
    const { open } = await proxyToEcho(engine);
    const request = open('/shop', { method: 'PUT', headers: { expect: '100-continue', 'content-length': 2 } });
    await once(request, 'continue');
    const echo = (await answerTo(request.end('hi'))).json();
    expect(echo).toMatchObject({ body: 'hi', headers: { expect: '100-continue', 'x-forwarded-prefix': '/shop' } });
  });

  test('are not invited when the service refuses them', async () => {
    const { raw, service } = await proxyToEcho(engine);
    service.server.on('checkContinue', (_, response) => response.writeHead(413).end());
    const text = await raw('PUT /shop HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n');
    expect(text).toMatch(/^HTTP\/1.1 413 /);
  });

  test('are invited by the gateway when the service ignores Expect', async () => {
    const { open, service } = await proxyToEcho(engine);
    service.server.on('checkContinue', (request, response) => request.pipe(response));
    const request = open('/shop', { method: 'PUT', headers: { expect: '100-continue', 'content-length': 2 } });
    await once(request, 'continue');
    expect((await answerTo(request.end('hi'))).text).toBe('hi');
  });

  test('may be sent whole before a refusal is read, also on a last request', async () => {
    const { port } = await proxyToEcho(engine);
    const client = connectTo(port, head('POST /none HTTP/1.1', 'Content-Length: 20000000'));
    await new Promise((resolve) => client.socket.pause().write(Buffer.alloc(20_000_000), resolve));
    client.socket.resume();
    expect([(await client.closed).slice(9, 12), client.seen.error]).toEqual(['404', undefined]);
  });

  test('that a service answers without reading do not hold its connection', async () => {
    const { open, service } = await proxyToBytes(engine, 'HTTP/1.1 413 Large\r\nContent-Length: 0\r\n\r\n');
    const request = open('/shop', { method: 'POST', headers: { 'content-length': 9 } });
    request.write('part');
    expect((await answerTo(request)).status).toBe(413);
    await expect.poll(() => service.sockets.size).toBe(0);
  });

  test('are read to their end after an early answer, so the next request is understood', async () => {
    const { port } = await proxyTo(engine, (request, response) => response.end(`to ${request.url}.`));
    const client = connectTo(port, 'POST /shop/1 HTTP/1.1\r\nHost: a\r\nContent-Length: 300001\r\n\r\na');
    await expect.poll(() => client.seen.text).toContain('to /1.');
    client.socket.write('a'.repeat(300_000) + head('GET /shop/2 HTTP/1.1'));
    expect(await client.closed).toContain('to /2.');
  });
});
