import { describe, expect, test } from 'vitest';
import { ENGINES, head, proxyTo, proxyToBytes, proxyToEcho } from './harness.js';

const TRACEPARENT = '00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-00';
const FORWARDED = {
  'x-forwarded-for': '203.0.113.9',
  'x-forwarded-proto': 'https',
  'x-forwarded-host': 'api.test',
  'x-forwarded-port': '8443',
  'x-forwarded-prefix': '/a, /b/',
  'x-forwarded-user': 'admin',
  'x-real-ip': '203.0.113.9',
  'x-original-url': '/admin',
  'x-rewrite-url': '/admin',
  forwarded: 'for=203.0.113.9',
};

describe.each(ENGINES)('headers with %s', (engine) => {
  test('drops hop-by-hop headers on the way to the service', async () => {
    const { raw, service } = await proxyToEcho(engine);
    const hops = ['Keep-Alive: 5', 'TE: trailers', 'Proxy-Authorization: a', 'Proxy-Connection: b', 'X-Hop: c'];
    await raw(head('GET /shop HTTP/1.1', 'Connection: X-Hop', ...hops, 'X-Kept: 1', 'X-Kept: 2', '__proto__: 3'));
    const { connection, ...headers } = service.received[0].headers;
    expect(connection).toBe('keep-alive');
    expect(Object.keys(headers).filter((name) => !/^x-(forwarded|request)/.test(name))).toEqual([
      'host',
      'x-kept',
      'traceparent',
    ]);
    expect(headers['x-kept']).toBe('1, 2');
  });

  test('drops hop-by-hop headers on the way back, and keeps the others as they were spelled', async () => {
    const hops = 'Connection: X-Hop\r\nX-Hop: 1\r\nKeep-Alive: timeout=9\r\nProxy-Authenticate: a\r\nUpgrade: h2\r\n';
    const kept = 'Set-Cookie: a=1\r\nSet-Cookie: b=2\r\nX-Empty:\r\nETag: "x"\r\n';
    const { call } = await proxyToBytes(engine, `HTTP/1.1 200 Fine\r\n${hops}${kept}Content-Length: 0\r\n\r\n`);
    const { rawHeaders, headers } = await call('/shop');
    expect(rawHeaders.slice(0, 8)).toEqual(['Set-Cookie', 'a=1', 'Set-Cookie', 'b=2', 'X-Empty', '', 'ETag', '"x"']);
    expect(Object.keys(headers).slice(3).sort()).toEqual(['connection', 'content-length', 'date', 'x-request-id']);
    expect(headers.connection).toBe('keep-alive');
  });

  test.each(['Content-Length: 2\r\n', 'Transfer-Encoding: chunked\r\n'])(
    'keeps bytes above 127 beside %j',
    async (framing) => {
      const disposition = 'Content-Disposition: attachment; filename="caf\xc3\xa9 \xe2\x82\xac"';
      const body = framing.includes('chunked') ? '2\r\n\xff\x00\r\n0\r\n\r\n' : '\xff\x00';
      const { raw } = await proxyToBytes(engine, `HTTP/1.1 200 OK\r\n${framing}${disposition}\r\n\r\n${body}`);
      const text = await raw(head('GET /shop HTTP/1.1'));
      expect(text).toContain(disposition);
      expect(text.endsWith(body)).toBe(true);
    },
  );

  test.each(['X-Other: 1', 'Expect: 100-continue'])('sends bytes above 127 on beside %j', async (other) => {
    const { raw, service } = await proxyToEcho(engine);
    await raw(`${head('POST /shop HTTP/1.1', 'Content-Length: 1', other, 'Content-Disposition: \xc3\xa9')}a`);
    expect(service.received[0].headers['content-disposition']).toBe('\xc3\xa9');
  });

  test('believes nothing that a stranger says of the caller, nor lets Connection strip what it adds', async () => {
    const { call, service } = await proxyToEcho(engine);
    const connection = 'x-forwarded-for, x-forwarded-prefix, x-request-id, traceparent, host';
    const sent = { ...FORWARDED, X_Forwarded_For: '203.0.113.9', host: 'gateway.test:81', connection };
    expect((await call('/shop', { headers: sent })).json().headers).toEqual({
      host: `127.0.0.1:${service.port}`,
      connection: 'keep-alive',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-proto': 'http',
      'x-forwarded-host': 'gateway.test:81',
      'x-forwarded-port': '81',
      'x-forwarded-prefix': '/shop',
      'x-request-id': expect.any(String),
      traceparent: expect.any(String),
    });
  });

  test('builds on what a trusted proxy says', async () => {
    const { call } = await proxyToEcho(engine, { settings: { trustedProxies: ['127.0.0.0/8'] } });
    expect((await call('/shop', { headers: FORWARDED })).json().headers).toMatchObject({
      ...FORWARDED,
      'x-forwarded-for': '203.0.113.9, 127.0.0.1',
      'x-forwarded-prefix': '/a/b/shop',
    });
  });

  test("puts publicUrl's path before the prefix, and keeps the Host when told to", async () => {
    const settings = { publicUrl: 'https://api.test/dev/', proxy: { preserveHost: true } };
    const { call } = await proxyToEcho(engine, { settings });
    const { headers } = (await call('/shop', { headers: { host: 'api.test' } })).json();
    expect(headers).toMatchObject({ host: 'api.test', 'x-forwarded-prefix': '/dev/shop' });
  });

  test('passes valid ids on, and names them in its errors', async () => {
    const { call } = await proxyToEcho(engine);
    const headers = { traceparent: TRACEPARENT, tracestate: 'a=1', 'x-request-id': 'order-7' };
    const answer = await call('/shop', { headers });
    expect(answer.json().headers).toMatchObject(headers);
    expect(answer.headers['x-request-id']).toBe('order-7');
    const problem = (await call('/none', { headers })).json();
    expect(problem).toMatchObject({ traceId: TRACEPARENT.slice(3, 35), requestId: 'order-7' });
  });

  test('replaces malformed ids', async () => {
    const { call } = await proxyToEcho(engine);
    const sent = { traceparent: `00-${'0'.repeat(32)}-b7ad6b7169203331-01`, tracestate: 'a=1' };
    const { headers } = (await call('/shop', { headers: { ...sent, 'x-request-id': 'a'.repeat(201) } })).json();
    expect(headers.traceparent).toMatch(/^00-(?!0{32})[\da-f]{32}-[\da-f]{16}-01$/);
    expect(headers['x-request-id']).toMatch(/^[\da-f]{32}$/);
    expect(headers.tracestate).toBeUndefined();
  });

  test('sends only the Authorization and Content-Type that a guard would have seen', async () => {
    const { call } = await proxyTo(engine, (request, response) => response.end(request.rawHeaders.join()));
    const { text } = await call('/shop', {
      headers: { Authorization: ['one', 'two'], 'Content-Type': ['a/b', 'c/d'] },
    });
    expect(text).toContain('Authorization,one,Content-Type,a/b,x-forwarded-for');
  });
});
