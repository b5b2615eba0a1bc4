import http from 'node:http';
import type { Page } from 'playwright-core';
import { expect } from 'vitest';
import { documentWith, type startGateway } from '../support/gateway.js';
import { startServer } from '../support/servers.js';

type Gateway = Pick<Awaited<ReturnType<typeof startGateway>>, 'addService' | 'untilDocumented'>;

export const responses = { 200: { description: 'Found' } };

export const STAFF = documentWith([], {
  paths: {
    '/{id}': {
      get: {
        operationId: 'find_by_id',
        summary: 'Read one employee',
        tags: ['Staff'],
        parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }],
        responses,
      },
    },
  },
});

/** A document whose `GET /me` needs the one scheme given. */
export const securedBy = (name: string, scheme: object, paths: object = {}) =>
  documentWith([], {
    paths: { '/me': { get: { security: [{ [name]: [] }], responses } }, ...paths },
    components: { securitySchemes: { [name]: scheme } },
  });

export async function addDocumented(gateway: Gateway, group: string, document: unknown, registration = {}) {
  const service = await gateway.addService(`${group}-service`, document, registration);
  await gateway.untilDocumented(group);
  return service;
}

export const entriesOf = (page: Page) => page.locator('.topbar select#select option').allTextContents();

export const blockOf = (page: Page, path: string) => page.locator(`.opblock:has([data-path="${path}"])`).first();

export async function chooseGroup(page: Page, name: string) {
  await page.getByLabel('Select a definition').selectOption(name);
  const file = name === 'All services' ? '/v3/api-docs' : `/v3/api-docs/${name}`;
  await page.locator(`.info a[href$="${file}"]`).waitFor();
}

/** Opens an operation, unless it is open, and presses Try it out. */
export async function tryOut(page: Page, path: string) {
  const block = blockOf(page, path);
  const toggle = block.locator('.opblock-summary-control');
  if ((await toggle.getAttribute('aria-expanded')) !== 'true') await toggle.click();
  await block.locator('.responses-wrapper').waitFor();
  if (!(await block.locator('.execute').isVisible())) await block.getByRole('button', { name: 'Try it out' }).click();
  return block;
}

/** Executes an operation, and resolves to what the stub behind it says that it received. */
export async function execute(page: Page, path: string, parameter?: string) {
  const block = await tryOut(page, path);
  if (parameter) await block.locator('.parameters input').fill(parameter);
  const answered = page.waitForResponse(
    (response) => response.request().method() !== 'OPTIONS' && !/\/swagger\/|api-docs|well-known/.test(response.url()),
  );
  await block.getByRole('button', { name: 'Execute' }).click();
  const response = await answered;
  await block.locator('.live-responses-table').waitFor();
  return { calledUrl: response.url(), ...(await response.json()) };
}

export async function inAuthorizeDialog(page: Page, act: (dialog: ReturnType<Page['locator']>) => Promise<unknown>) {
  await page.locator('.scheme-container .authorize').click();
  await act(page.locator('.modal-ux'));
  await page.locator('.close-modal').click();
}

/** By keyboard alone. */
export async function authorize(page: Page, value: string) {
  await page.locator('.scheme-container .authorize').press('Enter');
  await page.locator('.modal-ux input:focus').waitFor();
  await page.keyboard.type(`${value}\n`);
  await page.getByText('Logout').waitFor();
  await page.keyboard.press('Escape');
  await page.locator('.scheme-container .authorize:focus').waitFor();
}

/** A proxy that serves `target` under /dev and nothing else. It buffers every reply, as nginx does by default. */
export async function startStageProxy(target: string, added: http.OutgoingHttpHeaders = {}) {
  const { url } = await startServer((request, response) => {
    if (!request.url?.startsWith('/dev/')) return void response.writeHead(404).end();
    const options = { method: request.method, headers: { ...request.headers, ...added } };
    const forwarded = http.request(target + request.url.slice('/dev'.length), options, async (reply) => {
      const body = await reply.toArray().catch(() => []);
      response.writeHead(Number(reply.statusCode), reply.headers).end(Buffer.concat(body));
    });
    request.pipe(forwarded.on('error', () => response.destroy()));
  });
  return `${url}/dev`;
}

export async function expectNoSidewaysScroll(page: Page) {
  expect(await page.evaluate('document.documentElement.scrollWidth - innerWidth')).toBeLessThanOrEqual(0);
}
