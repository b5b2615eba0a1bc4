import { generateKeyPairSync, type KeyObject } from 'node:crypto';
import { type JWTHeaderParameters, SignJWT } from 'jose';
import { startServer } from '../support/servers.js';

export const SECRET = 'a-shared-secret-of-at-least-32-bytes';

const inAnHour = () => Math.floor(Date.now() / 1000) + 3600;

export function sign(
  claims: object = {},
  key: KeyObject | string = SECRET,
  header: JWTHeaderParameters = { alg: 'HS256' },
) {
  const token = new SignJWT({ sub: 'alice', exp: inAnHour(), ...claims }).setProtectedHeader(header);
  return token.sign(typeof key === 'string' ? Buffer.from(key) : key);
}

export const bearer = async (token: string | Promise<string>) => ({
  headers: { authorization: `Bearer ${await token}` },
});

export function signingKey(kid?: string) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return {
    publicKey,
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    sign: (claims?: object) => sign(claims, privateKey, { alg: 'ES256', kid }),
  };
}

/** An identity provider's JWKS. Change `state` to rotate its keys or to break it. */
export async function startProvider(...keys: { jwk: object }[]) {
  const state = { keys, status: 200, fetches: 0 };
  const { url } = await startServer((_request, response) => {
    state.fetches++;
    response.writeHead(state.status).end(JSON.stringify({ keys: state.keys.map(({ jwk }) => jwk) }));
  });
  return { state, jwksUrl: `${url}/jwks.json?secret=in-the-query` };
}
