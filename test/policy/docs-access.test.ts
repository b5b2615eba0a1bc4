import { expect, it } from 'vitest';
import { basic, startGuarded } from './harness.js';
import { bearer, SECRET, sign } from './tokens.js';

const docs = { access: 'protected', users: { alice: 'pa:ss wörd', bob: 'other' } } as const;

it.each([
  [{}, 200],
  [{ host: '::1' }, 200],
  [{ host: '0.0.0.0', docs: { access: 'public' as const } }, 200],
  [{ docs: { access: 'off' as const } }, 404],
])('with %o the docs answer %i', async (settings, expected) => {
  expect(await (await startGuarded({ settings })).status('/swagger')).toBe(expected);
});

it('beyond loopback, unset access answers 403 naming the setting, while traffic flows', async () => {
  const { call, status } = await startGuarded({ settings: { host: '0.0.0.0' } });
  expect(await call('/swagger')).toMatchObject({ status: 403, text: expect.stringContaining('docs.access') });
  expect(await status('/shop/7')).toBe(200);
});

it('protected docs take a user or a valid token, and nothing else', async () => {
  const { call, status } = await startGuarded({ settings: { docs, auth: { jwt: { key: SECRET } } } });
  expect((await call('/swagger')).headers['www-authenticate']).toMatch(/^Basic realm=.*, Bearer realm=/);
  for (const right of [basic('alice:pa:ss wörd'), basic('alice:pa:ss wörd', 'latin1'), await bearer(sign())]) {
    expect(await status('/swagger', right)).toBe(200);
  }
  const logins = ['alice:other', 'alice:', 'constructor:', ':', ''].map((login) => basic(login));
  for (const wrong of [...logins, await bearer(sign({ exp: 1 }))]) expect(await status('/swagger', wrong)).toBe(401);
});

it('stops one address from guessing passwords, and no other', async () => {
  const { call, status } = await startGuarded({ settings: { docs, trustedProxies: '127.0.0.1' } });
  const from = (address: string, login: string) => ({
    headers: { ...basic(login).headers, 'x-forwarded-for': address },
  });
  const guesses = await Promise.all(
    Array.from({ length: 60 }, (_, n) => status('/swagger', from('192.0.2.1', `bob:${n}`))),
  );
  expect(guesses.filter((answer) => answer === 401)).toHaveLength(60);
  const locked = await call('/swagger', from('192.0.2.1', 'bob:other'));
  expect([locked.status, Number(locked.headers['retry-after']) > 0]).toEqual([429, true]);
  expect(await status('/swagger', from('192.0.2.1', 'bob:wrong'))).toBe(429);
  expect(await status('/swagger', from('192.0.2.2', 'bob:other'))).toBe(200);
});

it("never forwards the docs' credentials, but forwards others", async () => {
  const { call } = await startGuarded({ settings: { docs } });
  const forwarded = async (authorization: string | string[]) =>
    (await call('/plain/7', { headers: { Authorization: authorization } })).json.headers.authorization;
  const own = basic('bob:other').headers.authorization;
  const foreign = basic('bob:for-the-service').headers.authorization;
  expect(await forwarded(own)).toBeUndefined();
  expect(await forwarded(own.replace('Basic', 'bAsic  '))).toBeUndefined();
  expect(await forwarded(foreign)).toBe(foreign);
});
