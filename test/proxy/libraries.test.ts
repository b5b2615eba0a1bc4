// The proxy works around each fault below. When one of these tests fails, see whether its workaround can go.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import http from 'node:http';
import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Client } from 'undici';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createProxyServer } from '../../gateway/proxy/transports/load-http-proxy.js';
import { startServer, startStubService } from '../support/servers.js';
import { answerTo, connectTo, head, proxyTo, proxyToEcho, startRawServer } from './harness.js';

const require = createRequire(import.meta.url);

test('http-proxy by itself changes paths, also for its other users in this process', async () => {
  const service = await startStubService();
  const plain = require('http-proxy').createProxyServer({ target: `http://127.0.0.1:${service.port}` });
  const { port } = await startServer((request, response) => plain.web(request, response));
  expect((await answerTo(http.get({ host: '127.0.0.1', port, path: '/a//b' }))).json().url).toBe('/a/b');
  const { call } = await proxyToEcho('http-proxy');
  expect((await call('/shop/a//b')).json().url).toBe('/a//b');
});

test('http-proxy has no pass but those that were looked at, and only `stream` is kept', () => {
  const namesOf = ({ webPasses, wsPasses }) => [webPasses, wsPasses].map((all) => all.map(({ name }) => name).join());
  expect(namesOf(require('http-proxy').createProxyServer())).toEqual([
    'deleteLength,timeout,XHeaders,stream',
    'checkMethodAndHeader,XHeaders,stream',
  ]);
  expect(namesOf(createProxyServer())).toEqual(['stream', 'stream']);
});

test('http-proxy takes util._extend as it loads, and is not given the one that Node warns of', async () => {
  const util = require('node:util');
  expect(require('node:fs').readFileSync(require.resolve('http-proxy/lib/http-proxy/index.js'), 'utf8')).toContain(
    "require('util')._extend,",
  );
  for (const file of Object.keys(require.cache)) if (file.includes('http-proxy')) delete require.cache[file];
  vi.resetModules();
  const extend = vi.spyOn(util, '_extend');
  onTestFinished(() => extend.mockRestore());
  const { proxyToEcho: proxyLoadedAnew } = await import('./harness.js');
  expect((await (await proxyLoadedAnew('http-proxy')).call('/shop')).status).toBe(200);
  expect(extend).not.toHaveBeenCalled();
  expect(util._extend).toBe(extend);
});

test('undici hangs up on a 100 that it did not ask for', async () => {
  const reply = 'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 204 No Content\r\n\r\n';
  const { port } = await startRawServer((socket) => socket.on('data', () => socket.write(reply)));
  const client = new Client(`http://127.0.0.1:${port}`);
  onTestFinished(() => client.destroy());
  await expect(client.request({ method: 'GET', path: '/' })).rejects.toThrow('bad response');
});

test("Node's server treats an h2c offer as an upgrade", async () => {
  const { server, port } = await startServer(() => {});
  connectTo(port, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n');
  const [request, socket] = await once(server, 'upgrade');
  socket.destroy();
  expect(request.upgrade).toBe(true);
});

test("Node's server closes through the two methods that the listener replaces", async () => {
  const { server, port } = await startServer((_, response) => response.end());
  const { closed } = connectTo(port, head('GET / HTTP/1.1'));
  const [socket] = await once(server, 'connection');
  const spies = [vi.spyOn(socket, 'destroySoon'), vi.spyOn(server, 'closeIdleConnections')];
  await closed;
  server.close();
  for (const spy of spies) expect(spy).toHaveBeenCalledOnce();
});

test.each(['http-proxy', 'undici'])("an idle connection of %s's keeps nothing of its last call", async (engine) => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  let seen: WeakRef<object>;
  const note = ({ request }) => {
    if (request.url.startsWith('/shop')) seen = new WeakRef(request);
  };
  subscribe('http.server.request.start', note);
  onTestFinished(() => void unsubscribe('http.server.request.start', note));
  const { port } = await proxyTo(engine, (_, response) => response.setHeader('keep-alive', 'timeout=60').end('ok'));
  await connectTo(port, head('GET /shop HTTP/1.1')).closed;
  const isKept = () => {
    collect();
    return seen.deref() !== undefined;
  };
  await expect.poll(isKept, { timeout: 3000 }).toBe(false);
});
