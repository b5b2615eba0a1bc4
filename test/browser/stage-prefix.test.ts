import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { startServer } from '../support/servers.js';
import { addDocumented, execute, STAFF, startStageProxy } from './support.js';

const open = useBrowser();

test('one gateway works directly, and under a prefix whether the proxy states it or not', async () => {
  const gateway = await startGateway({ trustedProxies: ['127.0.0.1'] });
  await addDocumented(gateway, 'employee', STAFF);
  const stating = await startStageProxy(gateway.url, { 'x-forwarded-prefix': '/dev' });
  const silent = await startStageProxy(gateway.url);

  for (const [root, path] of [
    [stating, '/swagger-ui.html'],
    [silent, '/swagger-ui/index.html'],
    [silent, '/swagger/'],
    [gateway.url, '/swagger/'],
  ]) {
    const { page, requested } = await open(`${root}${path}?urls.primaryName=employee`);
    expect(await execute(page, '/employee/{id}', '7')).toMatchObject({ calledUrl: `${root}/employee/7`, url: '/7' });
    expect(await page.getByRole('link', { name: 'Changes' }).getAttribute('href')).toBe(`${root}/swagger/changes`);
    expect(requested.filter((url) => !url.startsWith(root))).toEqual([]);
    await page.close();
  }
});

test('Try it out goes through the gateway that served the page, although publicUrl names another', async () => {
  const publicUrl = `${(await startServer((_, response) => response.end())).url}/prod`;
  const gateway = await startGateway({ publicUrl });
  await addDocumented(gateway, 'employee', STAFF);
  const { page } = await open(`${gateway.url}/swagger`);
  expect((await execute(page, '/employee/{id}', '7')).calledUrl).toBe(`${gateway.url}/employee/7`);
  expect(await page.locator('#servers option').allTextContents()).toEqual([gateway.url, publicUrl]);
});
