import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { connectTo, ENGINES, head, proxyToEcho, startHoldingService, startProxy } from './harness.js';

const OFFER = 'Host: a\r\nConnection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AA\r\n';
const OFFERING_GET = `GET /shop/one HTTP/1.1\r\n${OFFER}\r\n`;
const statusesIn = (text: string) => text.match(/(?<=HTTP\/1\.1 )\d{3}/g);

describe.each(ENGINES)('after a declined upgrade, with %s', (engine) => {
  test('the body of a pipelined request does not pass as a request', async () => {
    const { port, service } = await proxyToEcho(engine);
    const body = head('DELETE /shop/inner HTTP/1.1');
    const client = connectTo(port, OFFERING_GET + head('POST /shop/two HTTP/1.1', `Content-Length: ${body.length}`));
    await once(client.socket, 'data');
    client.socket.write(body);
    expect(statusesIn(await client.closed)).toEqual(['200', '400']);
    expect(service.received.map(({ url }) => url)).toEqual(['/one']);
  });

  test('a malformed chunk gets 400', async () => {
    const { raw } = await proxyToEcho(engine);
    const answer = await raw(`POST /shop HTTP/1.1\r\n${OFFER}Transfer-Encoding: chunked\r\n\r\nzz\r\n`);
    expect(statusesIn(answer)).toEqual(['400']);
  });

  test.each([
    ['a chunked upload', `${head('POST /shop HTTP/1.1', 'Transfer-Encoding: chunked')}1\r\na\r\n0\r\n\r\n`, '200'],
    ['a malformed head', 'GET /shop HTTP/1.1\r\nHost a\r\n\r\n', '400'],
    ['a WebSocket', 'GET /shop HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\nhi', '101'],
  ])('the connection goes on with %s', async (_, next, status) => {
    const { port } = await startProxy(engine, [(await startHoldingService()).port]);
    const { socket, seen } = connectTo(port, OFFERING_GET);
    await once(socket, 'data');
    socket.write(next);
    await expect.poll(() => statusesIn(seen.text)).toEqual(['200', status]);
  });
});
