import { expect, onTestFinished } from 'vitest';
import { createGateway, type GatewaySettings } from '../../gateway/index.js';
import { startCli } from './cli.js';
import { type ServiceBody, startConsul } from './consul.js';
import { startStubService } from './servers.js';

type Consul = Pick<Awaited<ReturnType<typeof startConsul>>, 'url' | 'register'>;

/** A small OpenAPI document with a GET at each of `paths`. */
export function documentWith(paths: string[], rest: object = {}) {
  const operation = { get: { responses: { 200: { description: 'Found' } } } };
  const items = Object.fromEntries(paths.map((path) => [path, operation]));
  return { openapi: '3.0.3', info: { title: 'Stub', version: '1.0.0' }, paths: items, ...rest };
}

/** Calls to a running gateway, as its users make them. */
function clientOf(consul: Consul, url: string, adminUrl: string) {
  const get = (path: string, init?: RequestInit) => fetch(`${url}${path}`, { redirect: 'manual', ...init });
  const statusOf = async (path: string, init?: RequestInit) => {
    const response = await get(path, init);
    await response.arrayBuffer();
    return response.status;
  };
  const json = async (path: string, init?: RequestInit) => JSON.parse(await (await get(path, init)).text());
  const admin = async (path: string) => (await fetch(`${adminUrl}${path}`)).text();

  /** Starts and registers a stub that serves `document` and echoes all else. It does not wait for the gateway. */
  async function addService(name: string, document?: unknown, registration: Partial<ServiceBody> = {}) {
    const stub = await startStubService(document === undefined ? {} : { '/v3/api-docs': document });
    const id = registration.ID ?? `${name}-${stub.port}`;
    const address = { Address: '127.0.0.1', Port: stub.port };
    await consul.register({ Name: name, ID: id, Tags: ['gateway'], ...address, ...registration });
    return { ...stub, id };
  }

  const untilDocumented = (group: string, init?: RequestInit) =>
    expect.poll(() => statusOf(`/v3/api-docs/${group}`, init)).toBe(200);
  const untilReady = () => expect.poll(() => statusOf('/readyz').catch(String)).toBe(200);
  return { url, adminUrl, get, statusOf, json, admin, addService, untilDocumented, untilReady };
}

/** A ready gateway in this process, on a Consul of its own. Both stop when the test ends. */
export async function startGateway(settings: GatewaySettings = {}) {
  const consul = await startConsul();
  return { consul, ...(await startGatewayOn(consul, settings)) };
}

export async function startGatewayOn(consul: Consul, settings: GatewaySettings = {}) {
  const gateway = createGateway({ port: 0, adminPort: 0, log: { level: 'silent' }, consul: consul.url, ...settings });
  onTestFinished(gateway.stop);
  const { url, adminUrl } = await gateway.start();
  const client = clientOf(consul, url, adminUrl);
  await client.untilReady();
  return { ...client, stop: gateway.stop };
}

/** The built `specgate serve` as a process. It does not wait for the gateway to be ready. */
export async function serveOn(consul: Consul, args: string[] = [], env: Record<string, string> = {}) {
  const served = startCli(['serve', '--port', '0', '--admin-port', '0', '--consul', consul.url, ...args], { env });
  const logs = () =>
    served.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const listening = () => logs().find(({ adminUrl }) => adminUrl);
  await expect.poll(() => listening() ?? served.output.stderr).toHaveProperty('url');
  return { ...served, logs, ...clientOf(consul, listening().url, listening().adminUrl) };
}
