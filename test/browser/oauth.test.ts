import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { startServer } from '../support/servers.js';
import { createProvider } from './oauth-provider.js';
import { addDocumented, chooseGroup, execute, inAuthorizeDialog, securedBy, startStageProxy } from './support.js';

const open = useBrowser();
const portal = { oauth: { clientId: 'portal' } };

const codeFlowAt = (base: string) => ({
  type: 'oauth2',
  flows: { authorizationCode: { authorizationUrl: `${base}/authorize`, tokenUrl: `${base}/token`, scopes: {} } },
});
const discoveryAt = (base: string) => ({
  type: 'openIdConnect',
  openIdConnectUrl: `${base}/.well-known/openid-configuration`,
});

const logIn = (page: Page) =>
  inAuthorizeDialog(page, async (dialog) => {
    await dialog.locator('.authorize').first().click();
    await dialog.getByText('Logout').first().waitFor();
  });

test.each([
  ['OAuth2', codeFlowAt],
  ['OpenID Connect', discoveryAt],
])('%s with PKCE works under a prefix, for services that come after the page has opened', async (_, schemeAt) => {
  const provider = await startServer(createProvider());
  const gateway = await startGateway({ portal });
  const { page } = await open(`${await startStageProxy(gateway.url)}/swagger?urls.primaryName=a`);
  await addDocumented(gateway, 'a', securedBy('sso', schemeAt(provider.url)));
  await addDocumented(gateway, 'b', securedBy('login', schemeAt(provider.url)));
  // The Authorize dialog lists an OpenID Connect scheme only once its discovery document has come.
  await expect.poll(() => page.evaluate('window.ui.authSelectors.definitionsToAuthorize().size')).toBe(1);

  await logIn(page);
  expect((await execute(page, '/a/me')).headers.authorization).toBe('Bearer granted');
  await chooseGroup(page, 'b');
  expect((await execute(page, '/b/me')).headers.authorization).toBe('Bearer granted');
});

test('a provider behind the gateway is reached under the stage prefix', async () => {
  const gateway = await startGateway({ portal, trustedProxies: ['127.0.0.1'] });
  const provider = createProvider();
  const { port } = await startServer((request, response) => {
    response.setHeader('content-type', 'application/json');
    if (request.url === '/v3/api-docs') response.end(JSON.stringify(securedBy('sso', codeFlowAt(''))));
    else if (request.url === '/me') response.end(JSON.stringify({ headers: request.headers }));
    else provider(request, response);
  });
  await gateway.consul.register({ Name: 'id', Tags: ['gateway'], Address: '127.0.0.1', Port: port });
  const { page } = await open(`${await startStageProxy(gateway.url, { 'x-forwarded-prefix': '/dev' })}/swagger`);
  await logIn(page);
  expect((await execute(page, '/id/me')).headers.authorization).toBe('Bearer granted');
});
