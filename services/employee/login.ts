import type { Request, ServerRoute } from '@hapi/hapi';
import { jwtVerify, SignJWT } from 'jose';
import * as z from 'zod';
import { HttpError, validated } from '../shared/routes.js';
import { envelope } from './records.js';

const TOKEN_SECONDS = 3600;

/** A user's token does not open the routes that instances keep for each other. */
type Audience = 'users' | 'instances';

// The same in every instance, so that each accepts the others' tokens. It is no secret: it guards sample data.
const KEY = new TextEncoder().encode('specgate-demo-signing-key-not-a-secret');

export function issueToken(subject: string, audience: Audience): Promise<string> {
  return new SignJWT()
    .setProtectedHeader({ alg: 'HS256' })
    .setSubject(subject)
    .setAudience(audience)
    .setExpirationTime(`${TOKEN_SECONDS}s`)
    .sign(KEY);
}

/** Resolves to the token's subject. */
export async function requireToken(request: Request, audience: Audience): Promise<string> {
  const [, token = ''] = /^Bearer +(.+)$/i.exec(request.raw.req.headers.authorization ?? '') ?? [];
  const verified = await jwtVerify(token, KEY, { audience, algorithms: ['HS256'] }).catch(() => undefined);
  if (!verified?.payload.sub) throw new HttpError(401, 'Log in, and send the token as "Authorization: Bearer TOKEN"');
  return verified.payload.sub;
}

const credentials = z.object({ username: z.string(), password: z.string() });

export const loginRoutes: readonly ServerRoute[] = [
  {
    method: 'POST',
    path: '/login',
    async handler(request) {
      const { username, password } = validated(credentials, request.payload);
      if (username !== 'demo' || password !== 'demo') throw new HttpError(401, 'Log in as demo, with password demo');
      return envelope({ token: await issueToken(username, 'users'), expiresIn: TOKEN_SECONDS });
    },
  },
  {
    method: 'GET',
    path: '/me',
    handler: async (request) => envelope({ username: await requireToken(request, 'users') }),
  },
];
