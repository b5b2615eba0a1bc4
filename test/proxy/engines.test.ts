import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { expectProblem, proxyTo, proxyToEcho } from './harness.js';

const require = createRequire(import.meta.url);

function watchCarriers() {
  const carriers: string[] = [];
  const common = require('http-proxy/lib/http-proxy/common.js');
  const { setupOutgoing } = common;
  const spy = vi.spyOn(common, 'setupOutgoing').mockImplementation((...args) => {
    carriers.push('http-proxy');
    return setupOutgoing(...args);
  });
  const onUndici = () => carriers.push('undici');
  subscribe('undici:request:create', onUndici);
  onTestFinished(() => {
    spy.mockRestore();
    unsubscribe('undici:request:create', onUndici);
  });
  return carriers;
}

test('http-proxy never calls the util._extend that newer versions of Node warn of', async () => {
  const extend = vi.spyOn(require('node:util'), '_extend');
  const { call } = await proxyToEcho('http-proxy');
  expect((await call('/shop')).status).toBe(200);
  expect(extend).not.toHaveBeenCalled();
  expect(require('node:util')._extend).toBe(extend);
  extend.mockRestore();
});

test('the engine that is set carries the traffic, and changes without cutting a request', async () => {
  const { call, configure, service } = await proxyTo(
    'http-proxy',
    ({ url }, response) => url === '/hold' || response.end(),
  );
  const carriers = watchCarriers();
  const held = call('/shop/hold');
  const [, response] = await once(service.server, 'request');
  await configure({ proxy: { engine: 'undici' } });
  await call('/shop', { method: 'POST', body: 'a' });
  await call('/shop', { headers: { connection: 'Upgrade', upgrade: 'websocket' } });
  response.end('held');
  expect((await held).text).toBe('held');
  expect(carriers).toEqual(['http-proxy', 'undici', 'http-proxy']);
});

test("the listener's limits change at run time", async () => {
  const { call, configure } = await proxyToEcho('http-proxy');
  const request = { headers: { cookie: 'a'.repeat(2000) }, agent: false };
  expect((await call('/shop', request)).status).toBe(200);
  await configure({ listener: { maxHeaderSize: '1kB' } });
  expectProblem(await call('/shop', request), 431);
});
