import { describe, expect, it } from 'vitest';
import { indexOf, operation, startGuarded } from './harness.js';
import { bearer, SECRET, sign, signingKey, startProvider } from './tokens.js';

const shop = { auth: 'jwt' as const };

it("a token's issuer chooses its provider, and no other's key verifies it", async () => {
  const [staff, customers] = [signingKey('k'), signingKey('k')];
  const jwt = [
    { jwksUrl: (await startProvider(staff)).jwksUrl, issuer: 'staff', claimHeaders: { sub: 'x-staff' } },
    { jwksUrl: (await startProvider(customers)).jwksUrl, issuer: ['customers', 'guests'], audience: 'shop' },
  ];
  const { call, status } = await startGuarded({ settings: { auth: { jwt }, services: { shop } } });
  const statusWith = async (token) => status('/shop/7', await bearer(token));
  expect((await call('/shop/7', await bearer(staff.sign({ iss: 'staff' })))).json.headers['x-staff']).toBe('alice');
  const { headers } = await bearer(customers.sign({ iss: 'guests', aud: 'shop' }));
  const guest = await call('/shop/7', { headers: { ...headers, 'x-staff': 'root' } });
  expect([guest.status, guest.json.headers['x-staff']]).toEqual([200, undefined]);
  expect(await statusWith(customers.sign({ iss: 'staff' }))).toBe(401);
  expect(await statusWith(staff.sign({ iss: 'customers', aud: 'shop' }))).toBe(401);
  expect(await statusWith(customers.sign({ iss: 'customers', aud: 'other' }))).toBe(401);
  for (const iss of [undefined, 'unknown', ['staff']]) expect(await statusWith(staff.sign({ iss }))).toBe(401);
  expect(await statusWith('a.b.c')).toBe(401);
});

// The settings are those of the recipes in docs/logins.md, and the claims follow each provider's access tokens.
describe.each([
  {
    name: 'Keycloak',
    jwt: {
      issuer: 'https://id.example.com/realms/shop',
      audience: 'shop-api',
      scopeClaims: ['scope', 'realm_access.roles'],
    },
    scope: 'admin',
    claims: { aud: ['shop-api', 'account'], azp: 'web', scope: 'openid profile', realm_access: { roles: ['admin'] } },
    withoutScope: { realm_access: { roles: [] } },
    forOthers: { aud: 'account' },
  },
  {
    name: 'Entra',
    jwt: {
      issuer: 'https://login.microsoftonline.com/TENANT/v2.0',
      audience: 'APP_ID',
      scopePrefix: 'api://APP_ID',
      scopeClaims: ['scp', 'roles'],
    },
    scope: 'api://APP_ID/read',
    claims: { aud: 'APP_ID', azp: 'CLIENT_ID', ver: '2.0', scp: 'read write' },
    withoutScope: { scp: 'api://OTHER/read write' },
    forOthers: { aud: 'OTHER' },
  },
  {
    name: 'Cognito',
    jwt: {
      issuer: 'https://cognito-idp.REGION.amazonaws.com/POOL_ID',
      audience: 'CLIENT_ID',
      audienceClaim: 'client_id',
    },
    scope: 'shop/read',
    claims: { client_id: 'CLIENT_ID', token_use: 'access', scope: 'openid shop/read' },
    withoutScope: { scope: 'openid read' },
    forOthers: { client_id: undefined, aud: 'CLIENT_ID', token_use: 'id' },
  },
  {
    name: 'Auth0',
    jwt: {
      issuer: 'https://TENANT.auth0.com/',
      audience: 'https://api.example.com',
      scopeClaims: ['scope', 'permissions'],
    },
    scope: 'read:items',
    claims: {
      aud: ['https://api.example.com', 'https://TENANT.auth0.com/userinfo'],
      azp: 'CLIENT_ID',
      permissions: ['read:items'],
    },
    withoutScope: { permissions: [] },
    forOthers: { aud: 'CLIENT_ID' },
  },
])('the recipe for $name', ({ jwt, scope, claims, withoutScope, forOthers }) => {
  it('takes its access tokens, and only those with the scope and the audience', async () => {
    const key = signingKey('k');
    const { jwksUrl } = await startProvider(key);
    const index = indexOf([operation('GET /items', { security: [[{ kind: 'token', scopes: [scope] }]] })]);
    const settings = { auth: { jwt: { ...jwt, jwksUrl } }, services: { shop: { auth: 'spec' as const } } };
    const { status } = await startGuarded({ settings, index });
    const statusWith = async (more) =>
      status('/shop/items', await bearer(key.sign({ iss: jwt.issuer, ...claims, ...more })));
    expect([await statusWith({}), await statusWith(withoutScope), await statusWith(forOthers)]).toEqual([
      200, 403, 401,
    ]);
  });
});

it('a scope is not matched by its suffix unasked', async () => {
  const index = indexOf([operation('GET /a', { security: [[{ kind: 'token', scopes: ['api://ID/read'] }]] })]);
  const { status } = await startGuarded({
    settings: { auth: { jwt: { key: SECRET } }, services: { shop: { auth: 'spec' } } },
    index,
  });
  expect(await status('/shop/a', await bearer(sign({ scp: 'read' })))).toBe(403);
});

describe('queryParameter', () => {
  const jwt = [
    { key: SECRET, issuer: 'a', queryParameter: 'access_token' },
    { key: `other-${SECRET}`, issuer: 'b' },
  ];
  const start = () => startGuarded({ settings: { auth: { jwt }, log: { access: true }, services: { shop } } });
  const events = { headers: { accept: 'text/event-stream' } };

  it.each([events, { headers: { connection: 'keep-alive, Upgrade', upgrade: 'websocket' } }])(
    'moves the token of %j to the header',
    async (request) => {
      const { call, service, lines } = await start();
      const token = await sign({ iss: 'a' });
      await call(`/shop/live?a=%2f&access_token=${token}&b`, request);
      expect(service.received).toMatchObject([{ url: '/live?a=%2f&b', headers: { authorization: `Bearer ${token}` } }]);
      await expect.poll(() => lines.join()).toContain('/shop/live');
      expect(lines.join()).not.toContain(token);
    },
  );

  it("is not read for any other request, twice over, or for another provider's token", async () => {
    const { status } = await start();
    const query = `access_token=${await sign({ iss: 'a' })}`;
    expect(await status(`/shop/live?${query}`)).toBe(401);
    expect(await status(`/shop/live?${query}`, { headers: { upgrade: 'websocket' } })).toBe(401);
    expect(await status(`/shop/live?${query}`, { ...events, method: 'POST' })).toBe(401);
    expect(await status(`/shop/live?${query}&${query}`, events)).toBe(401);
    const others = await sign({ iss: 'b' }, `other-${SECRET}`);
    expect(await status(`/shop/live?access_token=${others}`, events)).toBe(401);
    expect(await status('/shop/live', { headers: { authorization: `Bearer ${others}` } })).toBe(200);
    expect(await status(`/shop/live?access_token=${others}`, events)).toBe(401);
  });
});
