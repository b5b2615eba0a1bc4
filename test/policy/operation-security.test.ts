import { describe, expect, it } from 'vitest';
import type { RequiredScheme } from '../../gateway/openapi/operation-index.js';
import { indexOf, operation, startGuarded } from './harness.js';
import { bearer, SECRET, sign } from './tokens.js';

const token = (...scopes: string[]): RequiredScheme => ({ kind: 'token', scopes });
const key = (place: string, name: string): RequiredScheme => ({ kind: 'apiKey', scopes: [], key: { in: place, name } });
const OTHER: RequiredScheme = { kind: 'other', scopes: [] };
const secured = (call: string, ...security: RequiredScheme[][]) => operation(call, { security });
const auth = { jwt: { key: SECRET, claimHeaders: { sub: 'x-user' } }, apiKeys: { partner: 'partner-key' } };

describe('auth: spec', () => {
  const index = indexOf([
    'POST /login',
    secured('GET /optional', [], [token()]),
    secured('GET /orders', [token('read', 'orders')], [token('admin')]),
    secured('GET /keyed', [key('header', 'X-Key')], [key('query', 'key')], [key('cookie', 'key')]),
    secured('GET /both', [token(), key('header', 'X-Key')]),
    secured('GET /basic', [OTHER]),
    secured('GET /either', [OTHER], [token()]),
    secured('GET /swagger2', [key('header', 'Authorization')]),
    secured('GET /odd', [token('a"\r\nb€')]),
    secured('DELETE /login', [token('admin')]),
  ]);
  const start = (given: object = auth) =>
    startGuarded({ index, settings: { auth: given, defaults: { auth: 'spec' } } });

  it('leaves a login open, even to an expired token, and names a valid bearer', async () => {
    const { call, status } = await start();
    expect(await status('/shop/login', { method: 'POST', ...(await bearer(sign({ exp: 1 }))) })).toBe(200);
    expect((await call('/shop/optional', await bearer(sign()))).json.headers['x-user']).toBe('alice');
    expect((await call('/shop/optional', { headers: { 'x-user': 'root' } })).json.headers).not.toHaveProperty('x-user');
  });

  it('asks for every scope of one alternative', async () => {
    const { call, status } = await start();
    const withClaims = async (claims: object) => status('/shop/orders', await bearer(sign(claims)));
    expect(await status('/shop/orders')).toBe(401);
    expect([await withClaims({ scope: 'orders read' }), await withClaims({ scp: ['admin'] })]).toEqual([200, 200]);
    expect(await call('/shop/orders', await bearer(sign({ scope: 'read' })))).toMatchObject({
      status: 403,
      headers: { 'www-authenticate': 'Bearer realm="api", error="insufficient_scope", scope="read orders"' },
    });
    expect(await status('/shop/odd', await bearer(sign()))).toBe(403);
  });

  it('looks for an API key where the scheme says', async () => {
    const { status } = await start();
    expect(await status('/shop/keyed', { headers: { 'x-key': 'partner-key' } })).toBe(200);
    expect(await status('/shop/keyed', { headers: { cookie: 'a=b; key=partner-key' } })).toBe(200);
    expect(await status('/shop/keyed?key=partner-key')).toBe(200);
    expect(await status('/shop/keyed?key=partner-key&key=other')).toBe(401);
    expect(await status('/shop/keyed', { headers: { 'x-api-key': 'partner-key' } })).toBe(401);
  });

  it('asks for all the schemes of one alternative', async () => {
    const { status } = await start();
    const { headers } = await bearer(sign());
    expect(await status('/shop/both', { headers })).toBe(401);
    expect(await status('/shop/both', { headers: { ...headers, 'x-key': 'partner-key' } })).toBe(200);
  });

  it('takes an API key in Authorization for the token that Swagger 2.0 cannot describe', async () => {
    const { status } = await start();
    expect([await status('/shop/swagger2'), await status('/shop/swagger2', await bearer(sign()))]).toEqual([401, 200]);
  });

  it('never takes a scheme that it cannot check as met, and says so', async () => {
    const { statuses, problems } = await start();
    expect(await statuses(['/basic', '/either'], await bearer(sign()))).toEqual({ '/basic': 403, '/either': 200 });
    expect(await statuses(['/either'], { headers: { authorization: 'Basic YTpi' } })).toEqual({ '/either': 401 });
    expect(problems()).toMatchObject([
      { code: 'security-uncheckable', message: expect.stringContaining('GET /shop/basic,') },
    ]);
  });

  it('refuses all but the open operations when no keys are set', async () => {
    const { statuses } = await start({});
    const found = await statuses(['/optional', '/orders', '/keyed', '/unlisted'], await bearer(sign()));
    expect(found).toEqual({ '/optional': 200, '/orders': 403, '/keyed': 403, '/unlisted': 403 });
  });

  it('asks for credentials on whatever is not documented', async () => {
    const { status } = await start();
    expect([await status('/shop/unlisted'), await status('/shop/login')]).toEqual([401, 401]);
    expect(await status('/shop/unlisted', await bearer(sign()))).toBe(200);
  });

  it('holds a request to the security of each method that it names', async () => {
    const { status } = await start();
    const headers = { ...(await bearer(sign())).headers, 'content-type': 'application/x-www-form-urlencoded' };
    expect(await status('/shop/login', { method: 'POST', headers, body: '_method=DELETE' })).toBe(403);
  });
});

it('auth: apiKey takes a key from the settings, and keeps it from the service', async () => {
  const { call, status } = await startGuarded({ settings: { auth, defaults: { auth: 'apiKey' } } });
  const reply = await call('/shop/7', { headers: { 'x-api-key': 'partner-key' } });
  expect([reply.status, reply.text.includes('partner-key')]).toEqual([200, false]);
  for (const wrong of ['', 'partner', 'partner-key2', '__proto__']) {
    expect(await status('/shop/7', { headers: { 'x-api-key': wrong } })).toBe(401);
  }
});
