import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { startServer } from '../support/servers.js';
import { addDocumented, authorize, chooseGroup, execute, inAuthorizeDialog, responses, securedBy } from './support.js';

const open = useBrowser();
const BEARER = { type: 'http', scheme: 'bearer' };
const keyIn = (name: string) => ({ type: 'apiKey', in: 'header', name });
const sentBy = async (...call: Parameters<typeof execute>) => (await execute(...call)).headers;

test('a token holds in every group with a bearer scheme, whatever its name, until Logout', async () => {
  const gateway = await startGateway();
  await addDocumented(gateway, 'a', securedBy('jwt', BEARER));
  await addDocumented(gateway, 'b', securedBy('Bearer Token', BEARER));
  await addDocumented(gateway, 'c', securedBy('jwt', keyIn('X-Key')));
  const { page } = await open(`${gateway.url}/swagger?urls.primaryName=a`);
  await authorize(page, 'one-token');

  await chooseGroup(page, 'c');
  expect(JSON.stringify(await sentBy(page, '/c/me'))).not.toContain('one-token');
  for (const group of ['All services', 'b']) {
    await chooseGroup(page, group);
    expect((await sentBy(page, '/b/me')).authorization).toBe('Bearer one-token');
  }

  await inAuthorizeDialog(page, (dialog) => dialog.getByText('Logout').click());
  await chooseGroup(page, 'a');
  expect((await sentBy(page, '/a/me')).authorization).toBeUndefined();
});

test('an API key holds where the scheme is the same, and not where only its name is', async () => {
  const gateway = await startGateway();
  await addDocumented(gateway, 'a', securedBy('key', keyIn('X-Key')));
  await addDocumented(gateway, 'b', securedBy('key', keyIn('x-key')));
  await addDocumented(gateway, 'c', securedBy('key', keyIn('X-Other')));
  const { page } = await open(`${gateway.url}/swagger?urls.primaryName=a`);
  await authorize(page, 'one-key');
  await chooseGroup(page, 'All services');
  expect((await sentBy(page, '/a/me'))['x-key']).toBe('one-key');
  expect((await sentBy(page, '/b/me'))['x-key']).toBe('one-key');
  expect(JSON.stringify(await sentBy(page, '/c/me'))).not.toContain('one-key');
});

test('a successful login authorizes the page, in the merged view, its own group and a custom one', async () => {
  const gateway = await startGateway({
    docs: { groups: { partners: { services: ['employee'] } } },
    portal: { login: { operation: 'employee_login', tokenPath: '$.data.tokens[0]' } },
  });
  const login = { '/login': { post: { operationId: 'login', responses } } };
  const employee = await addDocumented(gateway, 'employee', securedBy('jwt', BEARER, login));
  const { page } = await open(`${gateway.url}/swagger`);
  await execute(page, '/employee/login');
  await page.getByText('The reply has no token at $.data.tokens[0]').waitFor();

  for (const [turn, group] of ['All services', 'employee', 'partners'].entries()) {
    employee.files['/login'] = { data: { tokens: [`token-${turn}`] } };
    await chooseGroup(page, group);
    await execute(page, '/employee/login');
    expect((await sentBy(page, '/employee/me')).authorization).toBe(`Bearer token-${turn}`);
  }
});

test.each([false, true])(
  'with persistAuthorization %s, a token outlives its tab or not',
  async (persistAuthorization) => {
    const gateway = await startGateway({ portal: { persistAuthorization } });
    await addDocumented(gateway, 'a', securedBy('jwt', BEARER));
    const { page, context } = await open(`${gateway.url}/swagger`);
    await authorize(page, 'one-token');
    expect(JSON.stringify(await context.storageState()).includes('one-token')).toBe(persistAuthorization);
    await page.close();

    const later = await context.newPage();
    await later.goto(`${gateway.url}/swagger?urls.primaryName=a`);
    expect((await sentBy(later, '/a/me')).authorization).toBe(persistAuthorization ? 'Bearer one-token' : undefined);
  },
);

test('another server can be called, but gets the token only when settings say so', async () => {
  const echo = () =>
    startServer(({ headers }, response) => {
      const cors = { 'access-control-allow-origin': '*', 'access-control-allow-headers': 'authorization' };
      response.writeHead(200, { ...cors, 'content-type': 'application/json' }).end(JSON.stringify({ headers }));
    });
  const [listed, trusted] = [(await echo()).url, (await echo()).url];
  const gateway = await startGateway({
    docs: { servers: [{ url: listed }, { url: trusted }] },
    portal: { tokenOrigins: trusted },
  });
  await addDocumented(gateway, 'a', securedBy('jwt', BEARER));
  const { page } = await open(`${gateway.url}/swagger`);
  await authorize(page, 'one-token');

  await page.locator('#servers').selectOption(listed);
  const anonymous = await execute(page, '/a/me');
  expect([anonymous.calledUrl, anonymous.headers.authorization]).toEqual([`${listed}/a/me`, undefined]);
  await page.getByText('Sent without your credentials').waitFor();
  await page.locator('#servers').selectOption(trusted);
  expect((await sentBy(page, '/a/me')).authorization).toBe('Bearer one-token');
});

test('protected docs work after the browser has logged in, and its password reaches no service', async () => {
  const gateway = await startGateway({ docs: { access: 'protected', users: { alice: 'wonder' } } });
  await gateway.addService('a-service', securedBy('jwt', BEARER));
  const { page } = await open(`${gateway.url.replace('//', '//alice:wonder@')}/swagger`);
  expect((await sentBy(page, '/a/me')).authorization).toBeUndefined();
  await authorize(page, 'one-token');
  await page.getByRole('searchbox').fill('/a/me');
  await page.getByRole('option', { name: '/a/me' }).click();
  await page.locator('.info a[href$="/a"]').waitFor();
  expect((await sentBy(page, '/a/me')).authorization).toBe('Bearer one-token');
});
