import type { ServerResponse } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createGateway } from '../../gateway/index.js';
import { runCli, startCli } from '../support/cli.js';
import { consulApi, startConsul, startEmbeddedConsul } from '../support/consul.js';
import { documentWith, serveOn } from '../support/gateway.js';
import { freePort } from '../support/ports.js';
import { startServer } from '../support/servers.js';

describe.each(['1', '2'])('with %s workers', (workers) => {
  test('SIGTERM turns it unready, lets a request in flight finish, and exits 0', async () => {
    const consul = await startConsul();
    const held: ServerResponse[] = [];
    const slow = await startServer((_, response) => held.push(response));
    await consul.register({ Name: 'slow', Address: '127.0.0.1', Port: slow.port, Meta: { 'gateway-spec': 'none' } });
    const gateway = await serveOn(consul, ['--workers', workers]);
    await gateway.untilReady();
    const pending = gateway.get('/slow/report');
    await expect.poll(() => held.length).toBe(1);

    gateway.child.kill('SIGTERM');
    await expect.poll(() => gateway.statusOf('/readyz')).toBe(503);
    held[0]?.end('finished');
    expect(await (await pending).text()).toBe('finished');
    expect(await gateway.exited).toMatchObject({ code: 0, stderr: '' });
  });

  test('a port in use is one line and exit 2', async () => {
    const { port } = await startServer(() => {});
    const { code, stderr } = await runCli(['serve', '--port', `${port}`, '--admin-port', '0', '--workers', workers]);
    expect(code).toBe(2);
    expect(stderr).toMatch(/^specgate: .*already in use.*--port\.\n$/);
  });
});

test.each([
  [['serve', '--port', 'eighty'], /^specgate: port \(from --port\) is "eighty": expected a whole number.*\n$/],
  [['serve', '--prot', '1'], /unknown option '--prot'/],
  [['demo', '--registry-port', '-1'], /--registry-port -1: expected a whole number/],
])('%j is refused with exit 2', async (args, message) => {
  expect(await runCli(args)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

test('without Consul it says so once, stays alive but unready, and catches up', async () => {
  const port = await freePort();
  const gateway = await serveOn(consulApi(`http://127.0.0.1:${port}`));
  const complaints = () => gateway.logs().filter(({ level }) => level !== 'info');
  await expect.poll(complaints).toHaveLength(1);
  expect([await gateway.statusOf('/healthz'), await gateway.statusOf('/readyz')]).toEqual([200, 503]);

  await startEmbeddedConsul(port);
  await gateway.untilReady();
  expect(complaints()).toMatchObject([{ msg: expect.stringContaining(`127.0.0.1:${port}`) }]);
});

// Node aborts the process if a thread is ended at that point, so about one early stop in a thousand would crash.
test('no thread require()s an ES module', async () => {
  const gateway = await serveOn(await startConsul(), [], { NODE_OPTIONS: '--trace-require-module=all' });
  await gateway.addService('shop', documentWith(['/items']));
  await gateway.untilDocumented('shop');
  await expect.poll(() => gateway.admin('/api/changes')).toContain('shop');
  gateway.child.kill('SIGTERM');
  expect(await gateway.exited).toMatchObject({ code: 0, stderr: '' });
});

test('a problem is logged once, however often the table is rebuilt', async () => {
  const gateway = await serveOn(await startConsul());
  const logged = (service: string) => gateway.logs().filter((line) => line.code && line.service === service);
  for (const name of ['first', 'second']) {
    await gateway.addService(name, undefined, { Meta: { 'gateway-prefix': '/swagger' } });
    await expect.poll(() => logged(name)).toMatchObject([{ code: 'prefix-reserved' }]);
  }
  expect(logged('first')).toHaveLength(1);
});

test('the demo prints its addresses, documents its three services, and stops cleanly', async () => {
  const demo = startCli(['demo', '--port', '0', '--admin-port', '0', '--registry-port', '0']);
  const printed = () => /Swagger UI +(\S+)\/swagger\n/.exec(demo.output.stdout)?.[1];
  await expect.poll(printed).toBeDefined();
  await expect
    .poll(async () => JSON.parse(await (await fetch(`${printed()}/v3/api-docs/swagger-config`)).text()).urls)
    .toMatchObject(['All services', 'department', 'employee', 'organization', 'v1', 'v2'].map((name) => ({ name })));
  demo.child.kill('SIGINT');
  expect(await demo.exited).toMatchObject({ code: 0, stderr: '' });
  expect(demo.output.stdout).not.toMatch(/"level":"(warn|error)"/);
});

test('createGateway refuses wrong settings, and can start again after a failed start and after a stop', async () => {
  expect(() => createGateway({ port: -1 })).toThrow('port (from createGateway)');
  const blocker = await startServer(() => {});
  const { url: consul } = await startConsul();
  const gateway = createGateway({ port: blocker.port, adminPort: await freePort(), consul, log: { level: 'silent' } });
  onTestFinished(gateway.stop);
  await expect(gateway.start()).rejects.toThrow('already in use');
  await blocker.stop();

  for (let round = 0; round < 2; round++) {
    const { url } = await gateway.start();
    expect((await fetch(`${url}/healthz`, { headers: { connection: 'close' } })).status).toBe(200);
    await gateway.stop();
    await expect(fetch(`${url}/healthz`)).rejects.toThrow();
  }
});
