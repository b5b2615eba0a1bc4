import { generateKeyPairSync } from 'node:crypto';
import { globalAgent } from 'node:http';
import { afterEach, describe, expect, it, vi } from 'vitest';
import type { SettingsInput } from '../../gateway/config/settings.js';
import { indexOf, operation, startGuarded } from './harness.js';
import { bearer, SECRET, sign, signingKey, startProvider } from './tokens.js';

type Jwt = NonNullable<SettingsInput['auth']>['jwt'];

const settingsWith = (jwt: Jwt) => ({ auth: { jwt }, services: { shop: { auth: 'jwt' as const } } });

async function startWith(jwt: Jwt) {
  const guarded = await startGuarded({ settings: settingsWith(jwt) });
  return {
    ...guarded,
    statusWith: async (token: string | Promise<string>) => guarded.status('/shop/7', await bearer(token)),
  };
}

/** Moves the clocks on, and leaves timers alone. */
function skip(milliseconds: number) {
  // The jump would make the listener close the kept connection just as it is reused.
  globalAgent.destroy();
  const now = performance.now();
  vi.spyOn(performance, 'now').mockReturnValue(now + milliseconds);
  vi.setSystemTime(Date.now() + milliseconds);
}
afterEach(() => void vi.restoreAllMocks().useRealTimers());

describe('auth: jwt', () => {
  const claims = { iss: 'https://id.example.com', aud: 'api' };
  const jwt = { key: SECRET, issuer: claims.iss, audience: claims.aud };
  const encoded = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');

  it('passes a valid token on, and asks for one otherwise', async () => {
    const { call, status } = await startWith(jwt);
    const request = await bearer(sign(claims));
    expect((await call('/shop/7', request)).json.headers.authorization).toBe(request.headers.authorization);
    expect(await call('/shop/7')).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer realm="api"' } });
    expect(await status('/shop/7', { headers: { connection: 'Upgrade', upgrade: 'websocket' } })).toBe(401);
    expect(await status('/plain/7')).toBe(200);
  });

  it.each([
    ['expired', () => sign({ ...claims, exp: 1 })],
    ['no expiry', () => sign({ ...claims, exp: undefined })],
    ['not valid yet', () => sign({ ...claims, nbf: 2 ** 32 })],
    ['issuer', () => sign({ ...claims, iss: 'other' })],
    ['audience', () => sign({ ...claims, aud: undefined })],
    ['known key', () => sign(claims, `${SECRET}!`)],
    ['algorithm', () => signingKey().sign(claims)],
    ['not a signed JWT', () => `${encoded({ alg: 'none' })}.${encoded({ ...claims, exp: 2 ** 32 })}.`],
    ['malformed', () => 'a.b.c'],
  ])('refuses a token, saying: %s', async (reason, make) => {
    const { call, service, lines } = await startWith(jwt);
    const token = await make();
    const reply = await call('/shop/7', await bearer(token));
    expect(reply).toMatchObject({ status: 401, json: { detail: expect.stringContaining(reason) } });
    expect(reply.headers['www-authenticate']).toContain('error="invalid_token"');
    expect(service.received).toEqual([]);
    expect(reply.text + lines.join()).not.toContain(token);
  });

  it('does not remember a token past its expiry', async () => {
    const { statusWith } = await startWith({ key: SECRET });
    const token = await sign();
    expect(await statusWith(token)).toBe(200);
    skip(7_200_000);
    expect(await statusWith(token)).toBe(401);
  });

  it("does not take a remembered token's signature for other claims", async () => {
    const { statusWith } = await startWith({ key: SECRET });
    const token = await sign({ sub: 'ann' });
    const forged = token.replace(/\..*\./, `.${encoded({ sub: 'root', exp: 2 ** 32 })}.`);
    expect([await statusWith(token), await statusWith(forged), await statusWith(token)]).toEqual([200, 401, 200]);
  });

  it('allows only the listed algorithms', async () => {
    const { statusWith } = await startWith({ key: SECRET, algorithms: 'HS512' });
    expect([await statusWith(sign()), await statusWith(sign({}, SECRET, { alg: 'HS512' }))]).toEqual([401, 200]);
  });

  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const pem = String(publicKey.export({ type: 'spki', format: 'pem' }));
  it.each([
    ['PEM', pem],
    ['PEM with CRLF', pem.replaceAll('\n', '\r\n')],
    ['PEM on one line', pem.replaceAll('\n', '\\n')],
    ['PKCS #1', String(publicKey.export({ type: 'pkcs1', format: 'pem' }))],
    ['bare base64', publicKey.export({ type: 'spki', format: 'der' }).toString('base64')],
    ['a JWK', JSON.stringify(publicKey.export({ format: 'jwk' }))],
  ])('takes a public key as %s, and never as a shared secret', async (_form, key) => {
    const { statusWith } = await startWith({ key });
    expect(await statusWith(sign({}, privateKey, { alg: 'RS256' }))).toBe(200);
    expect([await statusWith(sign({}, key)), await statusWith(signingKey().sign())]).toEqual([401, 401]);
  });
});

describe('a JWKS', () => {
  it('is read again for a new key, and a withdrawn key stops working', async () => {
    const [old, fresh] = [signingKey('old'), signingKey('new')];
    const { state, jwksUrl } = await startProvider(old);
    const { statusWith } = await startWith({ jwksUrl });
    const oldToken = await old.sign();
    expect(await statusWith(oldToken)).toBe(200);
    state.keys = [fresh];
    expect([await statusWith(fresh.sign()), await statusWith(oldToken)]).toEqual([200, 401]);
  });

  it('is read at most once in the cool-down, however many keys are made up, and survives a reload', async () => {
    const [key, late] = [signingKey('real'), signingKey('late')];
    const { state, jwksUrl } = await startProvider(key);
    const { statusWith, reload } = await startWith({ jwksUrl });
    skip(0);
    for (let n = 0; n < 20; n++) expect(await statusWith(signingKey(`fake-${n}`).sign())).toBe(401);
    reload(settingsWith({ jwksUrl }));
    expect([await statusWith(key.sign()), state.fetches]).toEqual([200, 2]);
    state.keys = [key, late];
    skip(5001);
    expect(await statusWith(late.sign())).toBe(200);
  });

  it('may hold several keys with no id', async () => {
    const [first, second] = [signingKey(), signingKey()];
    const { statusWith } = await startWith({ jwksUrl: (await startProvider(first, second)).jwksUrl });
    expect([await statusWith(second.sign()), await statusWith(signingKey().sign())]).toEqual([200, 401]);
  });

  it('that cannot be read gives 503 and a problem, until it can', async () => {
    const key = signingKey('a');
    const { state, jwksUrl } = await startProvider(key);
    state.status = 500;
    const { statusWith, status, problems, lines } = await startWith({ jwksUrl });
    expect([await statusWith(key.sign()), await status('/shop/7')]).toEqual([503, 401]);
    expect(problems()).toMatchObject([{ code: 'jwks-unavailable', message: expect.stringContaining('status 500') }]);
    expect(JSON.stringify([problems(), lines])).not.toContain('in-the-query');
    state.status = 200;
    await expect.poll(() => statusWith(key.sign())).toBe(200);
    expect(problems()).toEqual([]);
  });

  it('notices that the provider is back, though every token fits a key held', async () => {
    const key = signingKey('a');
    const { state, jwksUrl } = await startProvider(key);
    const { statusWith, problems } = await startWith({ jwksUrl });
    expect(await statusWith(key.sign())).toBe(200);
    state.status = 500;
    expect(await statusWith(signingKey('b').sign())).toBe(503);
    state.status = 200;
    skip(1000);
    await expect.poll(async () => [await statusWith(key.sign()), problems()]).toEqual([200, []]);
  });

  it('keeps serving through an outage for an hour', async () => {
    const key = signingKey('a');
    const { state, jwksUrl } = await startProvider(key);
    const { statusWith } = await startWith({ jwksUrl });
    const token = await key.sign({ exp: 2 ** 32 });
    expect(await statusWith(token)).toBe(200);
    state.status = 503;
    skip(30 * 60_000);
    expect([await statusWith(token), await statusWith(signingKey('b').sign())]).toEqual([200, 503]);
    skip(31 * 60_000);
    expect(await statusWith(token)).toBe(503);
  });
});

describe('claim headers', () => {
  const claimHeaders = { sub: 'X-User-Id', name: 'x-name', 'realm.roles': 'x-roles', email: 'x-email' };
  const forged = { 'x-user-id': 'root', X_User_Id: 'root', 'x.user_id': 'root', 'x-email': 'root' };

  it('carry the claims as safe text, whatever the client sends', async () => {
    const { call } = await startWith({ key: SECRET, claimHeaders });
    const name = ' Zoë\r\nx-admin: 100%';
    const { headers } = await bearer(sign({ name, realm: { roles: ['a', 'b,c', 7] } }));
    const seen = (await call('/shop/7', { headers: { ...forged, ...headers, connection: 'x-user-id' } })).json.headers;
    expect(seen).toMatchObject({ 'x-user-id': 'alice', 'x-roles': 'a,b%2Cc,7' });
    expect(decodeURIComponent(seen['x-name'])).toBe(name);
    expect(Object.values(seen)).not.toContain('root');
  });

  it('cannot be forged on a route with no policy', async () => {
    const { call } = await startWith({ key: SECRET, claimHeaders });
    const seen = (await call('/plain/7', { headers: { ...forged, 'x-other': 'kept' } })).json.headers;
    expect([Object.values(seen).includes('root'), seen['x-other']]).toEqual([false, 'kept']);
  });
});

it('a claim header that the document requires is validated as the gateway sets it', async () => {
  const parameters = [{ name: 'X-User-Id', in: 'header', required: true, schema: { type: 'integer' } }];
  const { status } = await startGuarded({
    index: indexOf([operation('GET /me', { request: { parameters } })]),
    settings: {
      auth: { jwt: { key: SECRET, claimHeaders: { sub: 'x-user-id' } } },
      defaults: { auth: 'jwt', validateRequests: true },
    },
  });
  expect(await status('/shop/me', await bearer(sign({ sub: '7' })))).toBe(200);
  const { headers } = await bearer(sign({ sub: 'alice' }));
  expect(await status('/shop/me', { headers: { ...headers, 'x-user-id': '7' } })).toBe(400);
});
