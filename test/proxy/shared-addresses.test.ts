import { describe, expect, test } from 'vitest';
import { instanceOf, serviceOf } from '../support/model.js';
import { startServer } from '../support/servers.js';
import { connectionsOf, ENGINES, startProxy } from './harness.js';

describe.each(ENGINES)('services at one address, with %s', (engine) => {
  async function start() {
    const service = await startServer((request, response) => response.end(String(request.socket.remotePort)));
    const started = await startProxy(engine, undefined);
    const route = (...groups: string[]) =>
      started.proxy.setServices(groups.map((group) => serviceOf(group, { instances: [instanceOf(service.port)] })));
    route('a', 'b', 'idle');
    return { ...started, service, route, connectionOf: async (path: string) => (await started.call(path)).text };
  }

  test('share a connection, which stays until the last of them has left', async () => {
    const { service, route, connectionOf } = await start();
    const connection = await connectionOf('/a');
    expect(await connectionOf('/b')).toBe(connection);
    route('b');
    expect(await connectionOf('/b')).toBe(connection);
    route();
    await expect.poll(() => connectionsOf(service.server), { timeout: 2000 }).toBe(0);
    route('a');
    expect(await connectionOf('/a')).toBe(await connectionOf('/a'));
  });

  test('are checked for a restart when it closes a kept connection, if they have been called', async () => {
    const { service, restartHints, connectionOf } = await start();
    for (const path of ['/a', '/b']) await connectionOf(path);
    service.server.closeAllConnections();
    await expect.poll(() => restartHints.map((hint) => hint.split(' ')[0])).toEqual(['a', 'b']);
  });
});
