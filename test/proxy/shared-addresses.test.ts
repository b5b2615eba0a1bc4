import { describe, expect, test } from 'vitest';
import { instanceOf, serviceOf } from '../support/model.js';
import { startServer } from '../support/servers.js';
import { connectionsOf, ENGINES, startProxy } from './harness.js';

describe.each(ENGINES)('at one address, with %s', (engine) => {
  async function start() {
    const service = await startServer((request, response) => response.end(String(request.socket.remotePort)));
    const started = await startProxy(engine, undefined);
    const route = (groups: string[], instance = {}) =>
      started.proxy.setServices(
        groups.map((group) => serviceOf(group, { instances: [instanceOf(service.port, instance)] })),
      );
    return { ...started, service, route, connectionOf: async (path: string) => (await started.call(path)).text };
  }

  test('each service keeps its own connection, and learns of a restart by it', async () => {
    const { service, route, restartHints, connectionOf } = await start();
    route(['a', 'b', 'idle']);
    const [a, b] = [await connectionOf('/a'), await connectionOf('/b')];
    expect(a).not.toBe(b);
    expect([await connectionOf('/a'), await connectionOf('/b')]).toEqual([a, b]);
    service.server.closeAllConnections();
    await expect.poll(() => restartHints.map((hint) => hint.split(' ')[0]).sort()).toEqual(['a', 'b']);
  });

  test.each([
    ['another instance', { key: 'other' }],
    ['an instance that has registered anew', { registeredAt: 1_000_000 }],
  ])('%s gets no connection that may lead to the former process', async (_, change) => {
    const { service, route, connectionOf } = await start();
    route(['a']);
    const former = await connectionOf('/a');
    route(['a'], { weight: 2 });
    expect(await connectionOf('/a')).toBe(former);
    route(['a'], change);
    expect(await connectionOf('/a')).not.toBe(former);
    await expect.poll(() => connectionsOf(service.server), { timeout: 2000 }).toBe(1);
  });
});
