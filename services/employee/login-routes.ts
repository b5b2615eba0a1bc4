import type { ServerRoute } from '@hapi/hapi';
import { z } from 'zod';
import { HttpError, validated } from '../shared/requests.js';
import { envelope } from './envelope.js';
import { issueToken, requireToken, TOKEN_SECONDS } from './tokens.js';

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
