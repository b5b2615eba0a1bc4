import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/cli.js';
import { startConsul } from '../support/consul.js';
import { documentWith, serveOn } from '../support/gateway.js';

const hiding = (path: string) => `docs: { hide: [${path}] }\n`;
const KEY = { SPECGATE_CONSUL_SETTINGS_KEY: 'specgate/settings' };

async function settingsFile(content: string) {
  const file = join(await temporaryDirectory(), 'specgate.yaml');
  await writeFile(file, content);
  return file;
}

test.each(['1', '2'])(
  'with %s workers the file is followed, and a wrong one leaves the old in force',
  async (workers) => {
    const file = await settingsFile('');
    const gateway = await serveOn(await startConsul(), ['--config', file, '--workers', workers]);
    await gateway.addService('shop', documentWith(['/a', '/b']));
    await gateway.untilDocumented('shop');

    await writeFile(file, hiding('/shop/a'));
    await expect.poll(() => gateway.statusOf('/shop/a')).toBe(404);
    await expect.poll(async () => Object.keys((await gateway.json('/v3/api-docs')).paths)).toEqual(['/shop/b']);

    for (const [wrong, told] of [
      ['docs: { hid: [] }', 'Did you mean docs.hide?'],
      ['docs: [', 'line 1'],
    ]) {
      await writeFile(file, `${wrong}`);
      await expect.poll(() => gateway.admin('/api/services')).toContain(told);
      await expect.poll(() => gateway.output.stdout).toContain(told);
      expect(await gateway.statusOf('/shop/a')).toBe(404);
    }

    // As editors and Kubernetes save.
    await writeFile(`${file}.new`, hiding('/shop/b'));
    await rename(`${file}.new`, file);
    await expect.poll(() => gateway.statusOf('/shop/a')).toBe(200);
    expect(await gateway.admin('/api/services')).not.toContain('settings-refused');
  },
);

test('a change that needs a restart is reported, and the rest is applied', async () => {
  const file = await settingsFile('');
  const gateway = await serveOn(await startConsul(), ['--config', file]);
  await writeFile(file, 'host: 0.0.0.0\ndocs: { info: { title: Renamed } }');
  await expect.poll(async () => (await gateway.json('/v3/api-docs')).info?.title).toBe('Renamed');
  expect(await gateway.admin('/api/services')).toContain('A change to host cannot be applied');
});

test('a Consul key beats the file, and its last value outlives it', async () => {
  const consul = await startConsul();
  await consul.putKey('specgate/settings', hiding('/shop/a'));
  const gateway = await serveOn(consul, ['--config', await settingsFile(hiding('/shop/b'))], KEY);
  await gateway.addService('shop', documentWith(['/a', '/b', '/c']));
  await gateway.untilDocumented('shop');
  expect([await gateway.statusOf('/shop/a'), await gateway.statusOf('/shop/b')]).toEqual([404, 200]);

  await consul.putKey('specgate/settings', hiding('/shop/c'));
  await expect.poll(() => gateway.statusOf('/shop/c')).toBe(404);
  await consul.deleteKey('specgate/settings');
  await expect.poll(() => gateway.admin('/api/services')).toContain('settings-key-missing');
  expect(await gateway.statusOf('/shop/c')).toBe(404);
});

test('a gateway that starts on a wrong Consul key routes nothing until it is corrected', async () => {
  const consul = await startConsul();
  await consul.putKey('specgate/settings', 'services: { shop: { auth: jvt } }');
  const gateway = await serveOn(consul, [], KEY);
  await gateway.addService('shop');
  await expect.poll(() => gateway.admin('/api/services')).toContain('stays unready');
  expect([await gateway.statusOf('/readyz'), await gateway.statusOf('/shop/a')]).toEqual([503, 503]);

  await consul.putKey('specgate/settings', '');
  await expect.poll(() => gateway.statusOf('/shop/a')).toBe(200);
});

test('settings for a mistyped service are pointed out', async () => {
  const gateway = await serveOn(await startConsul(), [
    '--config',
    await settingsFile('services: { shpo: { auth: none } }'),
  ]);
  await gateway.addService('shop');
  await expect.poll(() => gateway.admin('/api/services')).toContain('Did you mean services.shop?');
});
