import { describe, expect, it } from 'vitest';
import { startEmbeddedConsul } from '../support/consul.js';
import { startServer, startStubService } from '../support/servers.js';

async function registerWith(Check: object) {
  const consul = await startEmbeddedConsul();
  await consul.register({ Name: 'shop', Port: 1, Check });
  const check = async () => (await consul.get('/health/checks/shop'))[0];
  return { consul, check, status: async () => (await check())?.Status };
}

describe("the embedded registry's checks", () => {
  it('runs a new HTTP check at once, with its method, headers and body', async () => {
    const service = await startStubService();
    const request = { Method: 'POST', Header: { 'X-Key': ['a'] }, Body: 'ping' };
    const { status } = await registerWith({ HTTP: `${service.url}/up`, Interval: '1h', ...request });
    await expect.poll(status).toBe('passing');
    expect(service.received).toMatchObject([{ method: 'POST', url: '/up', headers: { 'x-key': 'a' }, body: 'ping' }]);
  });

  it('reads 2xx as passing, 429 as warning, and the rest, or silence, as critical', async () => {
    let code: number | undefined;
    const { url } = await startServer((_, response) => code && response.writeHead(code).end());
    const { check, status } = await registerWith({ HTTP: url, Interval: '100ms', Timeout: '500ms' });
    await expect.poll(check).toMatchObject({ Status: 'critical', Output: expect.stringContaining('timed out') });
    for (const [answer, expected] of [
      [204, 'passing'],
      [429, 'warning'],
      [503, 'critical'],
    ] as const) {
      code = answer;
      await expect.poll(status).toBe(expected);
    }
  });

  it('outlives a body that never ends, and a URL that is none', async () => {
    const { url } = await startServer((_, response) => response.write('partly'));
    const { consul, status } = await registerWith({ HTTP: url, Interval: '100ms', Timeout: '500ms' });
    await expect.poll(status).toBe('passing');
    await consul.register({ Name: 'shop', Check: { HTTP: 'no url', Interval: '100ms' } });
    await expect.poll(status).toBe('critical');
  });

  it('waits for FailuresBeforeCritical failures in a row', async () => {
    let runs = 0;
    const { url } = await startServer((_, response) => ++runs < 3 && response.writeHead(500).end());
    const { status } = await registerWith({
      HTTP: url,
      Interval: '100ms',
      Timeout: '1m',
      Status: 'passing',
      FailuresBeforeCritical: 3,
    });
    await expect.poll(() => runs).toBe(3);
    expect(await status()).toBe('passing');
  });

  it('follows a TCP port, and removes a service that has been critical for too long', async () => {
    const service = await startStubService();
    const Check = { TCP: `127.0.0.1:${service.port}`, Interval: '100ms', Status: 'warning' };
    const { consul, status } = await registerWith({ ...Check, DeregisterCriticalServiceAfter: '300ms' });
    await expect.poll(status).toBe('passing');
    await service.stop();
    await expect.poll(() => consul.get('/catalog/services')).toEqual({ consul: [] });
  });

  it('lets a TTL expire', async () => {
    const { check } = await registerWith({ TTL: '100ms', Status: 'passing' });
    await expect.poll(check).toMatchObject({ Status: 'critical', Output: 'TTL expired' });
  });

  it('mirrors another service in an alias check', async () => {
    const { consul, status } = await registerWith({ AliasService: 'bank' });
    await consul.register({ Name: 'bank', Check: { TTL: '10m', Status: 'warning' } });
    await expect.poll(status).toBe('warning');
  });

  it("counts a node's check, and maintenance, against a service", async () => {
    const { consul } = await registerWith({});
    const passing = async () => (await consul.get('/health/service/shop?passing')).length;
    await consul.put('/agent/check/register', { Name: 'disk', TTL: '10m' });
    expect(await passing()).toBe(0);
    await consul.put('/agent/check/deregister/disk');
    expect(await passing()).toBe(1);
    await consul.put('/agent/service/maintenance/shop?enable=true');
    expect(await passing()).toBe(0);
  });
});
