import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { freePort } from '../support/ports.js';
import { startServer, startStubService } from '../support/servers.js';
import { ENGINES, expectProblem, startProxy } from './harness.js';

/** Takes in a whole request, then hangs up. */
async function startDropper() {
  const arrived: string[] = [];
  const service = await startServer((request) => {
    arrived.push(String(request.method));
    request.resume().on('end', () => request.socket.destroy());
  });
  return { ...service, arrived };
}

/** Closes each connection just as it is reused. */
async function startOneShot() {
  const arrived: string[] = [];
  const used = new WeakSet();
  const service = await startServer(({ socket, method }, response) => {
    arrived.push(String(method));
    if (used.has(socket)) socket.destroy();
    else response.end('fresh');
    used.add(socket);
  });
  return { ...service, arrived };
}

describe.each(ENGINES)('retries with %s', (engine) => {
  test.each([{}, { 'transfer-encoding': 'chunked' }])(
    'a failure to connect loses no byte of a POST with %j',
    async (headers) => {
      const service = await startStubService();
      const { call, traffic } = await startProxy(engine, [await freePort(), await freePort(), service.port]);
      const body = randomBytes(300_000).toString('hex');
      expect((await call('/shop', { method: 'POST', headers, body })).status).toBe(200);
      expect(service.received.map((request) => request.body === body)).toEqual([true]);
      expect(traffic()).toMatchObject({ retries: 2, requests: { '2xx': 1, '5xx': 0 } });
    },
  );

  test.each([
    ['GET', '', 200],
    ['DELETE', '', 200],
    ['PUT', '', 200],
    ['PUT', 'body', 502],
    ['POST', '', 502],
    ['PATCH', 'body', 502],
  ])('a %s with the body %j that may have arrived gives %i', async (method, body, status) => {
    const [dropper, service] = [await startDropper(), await startStubService()];
    const { call } = await startProxy(engine, [dropper.port, service.port]);
    expect((await call('/shop', { method, body })).status).toBe(status);
    expect([dropper.arrived.length, service.received.length]).toEqual([1, status === 200 ? 1 : 0]);
  });

  test('a GET is repeated when its instance dies between the head and the body', async () => {
    const dying = await startServer(({ socket }) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n'));
    const { call } = await startProxy(engine, [dying.port, (await startStubService()).port]);
    expect((await call('/shop/a')).json().url).toBe('/a');
  });

  test('a connection that closes as it is reused costs a GET nothing, and never repeats a POST', async () => {
    const service = await startOneShot();
    const { call } = await startProxy(engine, [service.port]);
    for (let count = 0; count < 50; count++) expect((await call('/shop')).text).toBe('fresh');
    expectProblem(await call('/shop', { method: 'POST', body: 'once' }), 502);
    expect(service.arrived.filter((method) => method === 'POST')).toHaveLength(1);
  });

  test('a connection that the service has closed is not used for a POST', async () => {
    const service = await startStubService();
    const { call } = await startProxy(engine, [service.port]);
    for (let count = 0; count < 20; count++) {
      expect((await call('/shop', { method: 'POST', body: 'a' })).status).toBe(200);
      service.server.closeIdleConnections();
    }
  });

  test("a service's own error is passed on, not retried", async () => {
    const busy = await startServer((_, response) => response.writeHead(503).end('busy'));
    const { call } = await startProxy(engine, [busy.port, (await startStubService()).port]);
    expect(await call('/shop')).toMatchObject({ status: 503, text: 'busy' });
  });

  test.each([0, 2])('a request is retried at most %i times, and its failure is logged', async (retries) => {
    const ports = [await freePort(), await freePort(), await freePort(), await freePort()];
    const { call, traffic, entries } = await startProxy(engine, ports, { settings: { proxy: { retries } } });
    const answer = await call('/shop');
    expectProblem(answer, 502);
    expect(traffic().retries).toBe(retries);
    const cause = expect.stringContaining('ECONNREFUSED');
    expect(entries()).toMatchObject([{ service: 'shop', cause, traceId: answer.json().traceId }]);
  });

  test('retries add only a fifth to the load of an outage', async () => {
    const droppers = [await startDropper(), await startDropper(), await startDropper()];
    const ports = droppers.map(({ port }) => port);
    const { call } = await startProxy(engine, ports);
    for (let count = 0; count < 100; count++) expectProblem(await call('/shop'), 502);
    expect(droppers.flatMap(({ arrived }) => arrived).length).toBeLessThanOrEqual(130);
  });
});
