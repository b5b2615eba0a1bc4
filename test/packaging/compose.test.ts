import { readFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { packageFile } from '../../gateway/common/package-file.js';
import { fromYaml } from '../../gateway/openapi/text/yaml-text.js';
import { call, DEMO_GROUPS, groupsAt, startNode } from '../services/support.js';
import { runCli, temporaryDirectory } from '../support/cli.js';
import { startConsul } from '../support/consul.js';
import { freePort } from '../support/ports.js';

interface Service {
  image?: string;
  command: string[];
  environment: Record<string, string>;
  ports?: string[];
  volumes?: string[];
  profiles?: string[];
  deploy?: { replicas: number };
  depends_on?: Record<string, { condition: string }>;
  healthcheck: { test: string[] };
}

const compose = fromYaml(readFileSync(packageFile('compose.yaml'), 'utf8')) as unknown as {
  services: Record<string, Service>;
};
const { consul, ...built } = compose.services;

test('Consul is pinned, ports stay on loopback, and only what is not scaled publishes one', () => {
  expect(consul.image).toMatch(/^hashicorp\/consul:\d+\.\d+\.\d+$/);
  const publishing = Object.entries(compose.services).filter(([, { ports }]) => ports);
  expect(publishing.map(([name]) => name)).toEqual(['consul', 'gateway']);
  for (const port of publishing.flatMap(([, { ports }]) => ports)) expect(port).toMatch(/^127\.0\.0\.1:/);
  for (const service of Object.values(built)) expect(service.depends_on?.consul.condition).toBe('service_healthy');
  expect(built.gateway.volumes).toEqual([`history:${built.gateway.environment.SPECGATE_DATA_DIR}`]);
});

test('each service runs with its very command, environment and health check', async () => {
  const agent = await startConsul();
  const [port, adminPort, volume] = [await freePort(), await freePort(), await temporaryDirectory()];
  const url = `http://127.0.0.1:${port}`;

  // What Docker would provide: Consul's name, the volume, ports of the container's own, and variables' defaults.
  const localised = (text: string) =>
    text
      .replace('http://consul:8500', agent.url)
      .replace('http://127.0.0.1:8080', url)
      .replace(/^\/data$/, volume)
      .replace(/\$\{\w+:-(.*)\}/, '$1');
  function run([program, ...args]: string[], { environment }: Service) {
    expect(program).toBe('node');
    const env = Object.fromEntries(Object.entries(environment).map(([name, value]) => [name, localised(value)]));
    return startNode(args.map(localised), { ...env, SPECGATE_PORT: `${port}`, SPECGATE_ADMIN_PORT: `${adminPort}` });
  }
  const up = (service: Service) =>
    Array.from({ length: service.deploy?.replicas ?? 1 }, () => run(service.command, service));
  const health = (service: Service) => run(service.healthcheck.test.slice(1), service).exited;

  const byDefault = Object.values(built).filter(({ profiles }) => !profiles);
  const running = byDefault.flatMap(up);
  await expect.poll(() => groupsAt(url), { timeout: 90_000 }).toEqual(DEMO_GROUPS);
  await expect.poll(() => agent.get('/health/service/employee-service?passing')).toHaveLength(2);
  expect(await health(built['project-service'])).toBe(1);

  running.push(...up(built['project-service']));
  await expect.poll(() => groupsAt(url)).toContain('project');
  for (const service of Object.values(built)) expect(await health(service)).toBe(0);
  expect(await runCli(['check', url])).toMatchObject({ code: 0 });

  const status = `http://127.0.0.1:${adminPort}/api/services`;
  const token = localised(built.gateway.environment.SPECGATE_ADMIN_TOKEN);
  expect((await call('GET', status)).status).toBe(401);
  expect((await call('GET', status, { token })).status).toBe(200);
  await expect.poll(async () => (await readdir(volume, { recursive: true })).join()).toContain('employee');

  for (const { child } of running) child.kill('SIGTERM');
  expect(await Promise.all(running.map(({ exited }) => exited))).toEqual(running.map(() => 0));
  expect(await agent.get('/health/service/employee-service')).toEqual([]);
}, 240_000);
