import { expect, onTestFinished, test } from 'vitest';
import { startDemoServices } from '../../services/demo.js';
import { employeeService } from '../../services/employee/service.js';
import { startInstance } from '../../services/shared/instance.js';
import { type consulApi, startConsul, startEmbeddedConsul } from '../support/consul.js';
import { capturedLog, settingsOf } from '../support/settings.js';
import { call, logIn, NEWCOMER } from './support.js';

const optionsFor = (url: string) => ({ consul: settingsOf({ consul: url }).consul, log: capturedLog().log });

async function startServices(consul: ReturnType<typeof consulApi>) {
  const services = await startDemoServices(optionsFor(consul.url));
  onTestFinished(services.stop);
  async function originsOf(name: string): Promise<string[]> {
    const entries = await consul.get(`/health/service/${name}-service?passing`);
    return entries.map(({ Service }) => `http://${Service.Address}:${Service.Port}`);
  }
  return { stop: services.stop, originsOf };
}

test('each service serves its document in its own version and place, and leaves Consul when it stops', async () => {
  const { originsOf, stop } = await startServices(await startConsul());
  const read = async (name: string, path: string) => (await fetch((await originsOf(name))[0] + path)).text();
  expect(await originsOf('employee')).toHaveLength(2);
  expect(JSON.parse(await read('employee', '/v3/api-docs')).openapi).toBe('3.1.0');
  expect(await read('department', '/department-api/openapi.yaml')).toMatch(/^openapi: 3\.0/);
  expect(JSON.parse(await read('organization', '/v2/api-docs')).swagger).toBe('2.0');
  expect(await originsOf('project')).toEqual([]);
  await stop();
  for (const name of ['employee', 'department', 'organization']) expect(await originsOf(name)).toEqual([]);
});

test("a token and a write from one employee instance hold at the other, and in a department's list", async () => {
  const { originsOf } = await startServices(await startConsul());
  const [one, other] = await originsOf('employee');
  const token = await logIn(one);
  const created = await call('POST', `${other}/v2/employees`, { token, body: NEWCOMER });
  const path = created.headers.get('location');
  expect((await call('GET', one + path)).body).toEqual({ status: 200, message: 'OK', data: created.body.data });

  const [department] = await originsOf('department');
  const listed = await call('GET', `${department}/department-api/2/employees`);
  expect(listed.body).toContainEqual({ id: created.body.data.id, name: NEWCOMER.name });

  await call('PUT', one + path, { token, body: { ...NEWCOMER, role: 'MANAGER' } });
  expect((await call('GET', other + path)).body.data.role).toBe('MANAGER');
  await call('DELETE', other + path, { token });
  expect((await call('GET', one + path)).status).toBe(404);
});

test('concurrent writes end the same everywhere, also at an instance that joins later', async () => {
  const consul = await startConsul();
  const { originsOf } = await startServices(consul);
  const origins = await originsOf('employee');
  const token = await logIn(origins[0]);
  await Promise.all([
    call('DELETE', `${origins[0]}/v2/employees/8`, { token }),
    ...origins.map((origin) => call('POST', `${origin}/v2/employees`, { token, body: NEWCOMER })),
    ...origins.map((origin) => call('PUT', `${origin}/v2/employees/1`, { token, body: { ...NEWCOMER, name: origin } })),
  ]);
  onTestFinished((await startInstance(employeeService, optionsFor(consul.url))).stop);
  const lists = await Promise.all((await originsOf('employee')).map((origin) => call('GET', `${origin}/v2/employees`)));
  expect(lists[0].body.data).toHaveLength(9);
  expect(lists.map(({ body }) => body)).toEqual(Array(3).fill(lists[0].body));
});

test('refusals come in the envelope', async () => {
  const [origin] = await (await startServices(await startConsul())).originsOf('employee');
  const token = await logIn(origin);
  const refusals = [
    [401, await call('POST', `${origin}/login`, { body: { username: 'demo', password: 'other' } })],
    [401, await call('GET', `${origin}/me`, { token: `${token}x` })],
    [401, await call('DELETE', `${origin}/v2/employees/1`)],
    [401, await call('GET', `${origin}/internal/revisions`, { token })],
    [400, await call('POST', `${origin}/v2/employees`, { token, body: { ...NEWCOMER, role: 'OTHER' } })],
    [400, await call('GET', `${origin}/v2/employees?departmentId=x`)],
    [404, await call('GET', `${origin}/v1/employees/x`)],
  ] as const;
  for (const [status, reply] of refusals) {
    expect(reply).toMatchObject({ status, body: { status, message: expect.any(String), data: null } });
  }
});

test('services wait for Consul, and register again when it forgets them', async () => {
  const consul = await startEmbeddedConsul();
  await consul.stop();
  const { originsOf } = await startServices(consul);
  for (let round = 0; round < 2; round++) {
    await consul.restart();
    await expect.poll(() => originsOf('employee')).toHaveLength(2);
    await expect.poll(() => originsOf('organization')).toHaveLength(1);
  }
});
