import { expect, it } from 'vitest';
import { runCli, temporaryDirectory } from '../support/cli.js';
import { startConsul } from '../support/consul.js';
import { documentWith, serveOn, startGatewayOn } from '../support/gateway.js';

it('follows a breaking deployment, and remembers it after SIGKILL while the service is down', async () => {
  const [consul, dataDir] = [await startConsul(), await temporaryDirectory()];
  const first = await serveOn(consul, ['--data-dir', dataDir]);
  const deploy = (paths: string[], version: string) =>
    first.addService('pets', documentWith(paths), { ID: 'pets', Meta: { version } });
  const versions = async () => JSON.parse(await first.admin('/api/changes')).versions;

  await deploy(['/old', '/actuator/env'], 'build-1');
  await expect.poll(versions).toHaveLength(1);
  const service = await deploy(['/new'], 'build-2');
  await expect.poll(versions).toMatchObject([{ instanceVersion: 'build-2', summary: { breaking: 2 } }, {}]);
  expect(await first.admin('/metrics')).toMatch(/^specgate_api_changes_total\{.*"pets",level="breaking"\} 2$/m);
  const [, { id }] = await versions();
  first.child.kill('SIGKILL');
  await Promise.all([first.exited, service.stop()]);

  const second = await startGatewayOn(consul, { dataDir });
  await second.untilDocumented('pets');
  const page = await (await second.get('/swagger/changes')).text();
  expect(page).toMatch(/1 breaking.*GET \/pets\/old/s);
  expect(page).not.toContain('actuator');
  const compared = await runCli([
    'diff',
    `${second.url}/swagger/changes/pets/${id}/openapi.json`,
    `${second.url}/v3/api-docs/pets`,
  ]);
  expect(compared).toMatchObject({ code: 1, stdout: expect.stringContaining('1 breaking, 0 warnings, 1 info') });
});
