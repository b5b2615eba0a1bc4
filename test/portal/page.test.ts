import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/cli.js';
import { settingsOf } from '../support/settings.js';
import { startPortal } from './support.js';

const linksIn = (text: string) =>
  [...text.matchAll(/<(?:link|script)[^>]* (?:href|src)="([^"]+)"/g)].map(([, url]) => url);

test.each(['/swagger-ui.html', '/swagger-ui/index.html'])(
  '%s redirects to the page, under any prefix',
  async (path) => {
    const { get } = await startPortal();
    for (const headers of [{}, { 'x-forwarded-prefix': '/dev' }]) {
      const reply = await get(`${path}?urls.primaryName=employee`, headers);
      expect(reply.status).toBe(302);
      expect(new URL(String(reply.headers.location), `http://gateway/dev${path}`).href).toBe(
        'http://gateway/dev/swagger?urls.primaryName=employee',
      );
    }
  },
);

test.each(['/swagger', '/swagger/'])('what %s links to is compressed and cached for good', async (path) => {
  const { url, get } = await startPortal();
  const links = linksIn((await get(path)).text);
  expect(links.join()).toContain('swagger-ui-bundle.js');
  for (const link of links) {
    expect(await get(new URL(link, url + path).pathname, { 'accept-encoding': 'gzip' }), link).toMatchObject({
      status: 200,
      headers: {
        'content-encoding': 'gzip',
        'cache-control': 'public, max-age=31536000, immutable',
        'content-type': expect.stringMatching(/charset=utf-8|svg/),
      },
    });
  }
});

test("an asset asked for under another release's version is not cached for good", async () => {
  const reply = await (await startPortal()).get('/swagger/assets/0123/base.css');
  expect(reply).toMatchObject({ status: 200, headers: { 'cache-control': 'no-cache' } });
});

test('the policy allows nothing inline, and only the origins that settings name', async () => {
  const policyOf = async (input = {}) =>
    String((await (await startPortal(input)).get('/swagger')).headers['content-security-policy']);
  const strict = await policyOf();
  expect(strict).toContain("default-src 'none'; script-src 'self'; style-src 'self';");
  expect(strict).not.toMatch(/unsafe|\*|http/);

  const widened = await policyOf({
    docs: { servers: [{ url: 'https://uat.example.com/api' }, { url: '/other' }, { url: 'https://a;b.example.com' }] },
    portal: { logo: 'https://cdn.example.com/logo.png' },
  });
  expect(widened).toContain("connect-src 'self' https://uat.example.com;");
  expect(widened).toContain("img-src 'self' data: blob: https://cdn.example.com;");
  expect(widened).toContain("script-src 'self';");
});

test('an extra file is served as it is now, and a missing one is left out and logged once', async () => {
  const file = join(await temporaryDirectory(), 'our brand.css');
  await writeFile(file, 'a{}');
  const { get, lines } = await startPortal({ portal: { css: [file, `${file}.missing`] } });
  await get('/swagger');
  const links = linksIn((await get('/swagger')).text).filter((link) => link.includes('custom'));
  expect(links).toHaveLength(1);
  expect(lines).toEqual([expect.stringContaining('our brand.css.missing')]);
  expect((await get(links[0].slice(1))).text).toBe('a{}');
  await writeFile(file, 'body{}');
  expect((await get(links[0].slice(1))).text).toBe('body{}');
});

test('a Swagger UI option that the portal must set itself is refused by name', () => {
  expect(() => settingsOf({ portal: { swaggerUi: { configUrl: '/config' } } })).toThrow(/configUrl/);
});
