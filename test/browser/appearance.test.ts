import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { temporaryDirectory } from '../support/cli.js';
import { documentWith, startGateway } from '../support/gateway.js';
import { startServer } from '../support/servers.js';
import {
  addDocumented,
  execute,
  expectNoSidewaysScroll,
  responses,
  STAFF,
  startStageProxy,
  tryOut,
} from './support.js';

const open = useBrowser();
const styleOf = (selector: string, property: string) =>
  `getComputedStyle(document.querySelector('${selector}')).${property}`;

test('settings give the title, logo, styles, scripts and Swagger UI options', async () => {
  const directory = await temporaryDirectory();
  const file = async (name: string, content: string) => {
    await writeFile(join(directory, name), content);
    return join(directory, name);
  };
  const gateway = await startGateway({
    portal: {
      title: 'Acme <APIs>',
      logo: await file('logo.svg', '<svg xmlns="http://www.w3.org/2000/svg" width="77" height="20"/>'),
      css: await file('acme.css', '.topbar { background: rgb(1, 2, 3) }'),
      scripts: await file('acme.js', 'window.seen = "é " + window.ui.getConfigs().tagsSorter'),
      swaggerUi: { tagsSorter: 'alpha', docExpansion: 'none', 'urls.primaryName': 'shop' },
    },
  });
  const paths = { '/z': { get: { tags: ['Zebras'] } }, '/a': { get: { tags: ['Ants'] } } };
  await addDocumented(gateway, 'shop', documentWith([], { paths }));
  const { page } = await open(`${gateway.url}/swagger`);

  await expect.poll(() => page.locator('.opblock-tag').allTextContents()).toEqual(['Ants', 'Zebras']);
  expect(await page.locator('.opblock').count()).toBe(0);
  expect(await page.title()).toBe('shop · Acme <APIs>');
  await page.locator('.topbar').getByRole('link', { name: 'Acme <APIs>' }).waitFor();
  await expect.poll(() => page.evaluate('document.querySelector(".topbar img").naturalWidth')).toBe(77);
  expect(await page.evaluate(styleOf('.topbar', 'backgroundColor'))).toBe('rgb(1, 2, 3)');
  expect(await page.evaluate('window.seen')).toBe('é alpha');
});

test.each([true, false])('the changelog has the logo and styles too, with docs.ui %s', async (ui) => {
  const css = join(await temporaryDirectory(), 'acme.css');
  await writeFile(css, '.sg-bar { background: rgb(1, 2, 3) }');
  const images = await startServer((_, response) => {
    response.setHeader('content-type', 'image/svg+xml');
    response.end('<svg xmlns="http://www.w3.org/2000/svg" width="77" height="20"/>');
  });
  const gateway = await startGateway({ docs: { ui }, portal: { logo: `${images.url}/logo.svg`, css } });
  await addDocumented(gateway, 'shop', STAFF);
  const { page } = await open(`${await startStageProxy(gateway.url)}/swagger/changes/shop`);
  expect(await page.evaluate('document.querySelector(".sg-brand img").naturalWidth')).toBe(77);
  expect(await page.evaluate(styleOf('.sg-bar', 'backgroundColor'))).toBe('rgb(1, 2, 3)');
});

test('both pages follow the colour scheme and fit a phone', async () => {
  const gateway = await startGateway();
  await addDocumented(gateway, 'employee', STAFF);
  const long = 'segment'.repeat(20);
  const get = {
    description: `| ${long} |\n|---|\n| 1 |`,
    parameters: [{ name: long, in: 'query', schema: { type: 'string' } }],
    callbacks: { done: { '/done': { post: { responses } } } },
    responses: { 200: { description: 'Found', links: { next: { operationRef: `https://example.com/${long}` } } } },
  };
  await addDocumented(gateway, 'long'.repeat(14), documentWith([], { paths: { [`/${long}`]: { get } } }));
  const { page } = await open(`${gateway.url}/swagger`, { viewport: { width: 360, height: 740 }, colorScheme: 'dark' });
  const brightness = async (selector: string, property: string) =>
    Number(/\d+/.exec(await page.evaluate(styleOf(selector, property)))?.[0]);

  await execute(page, '/employee/{id}', '7');
  await tryOut(page, `/${'long'.repeat(14)}/${long}`);
  await expectNoSidewaysScroll(page);
  expect(await brightness('.opblock', 'backgroundColor')).toBeLessThan(60);
  expect(await brightness('.parameter__name', 'color')).toBeGreaterThan(180);
  await page.emulateMedia({ colorScheme: 'light' });
  await expect.poll(() => brightness('.parameter__name', 'color')).toBeLessThan(80);

  await page.goto(gateway.adminUrl);
  await expectNoSidewaysScroll(page);
  expect(await brightness('body', 'backgroundColor')).toBeGreaterThan(230);
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await brightness('body', 'backgroundColor')).toBeLessThan(60);
});
