import { createHash, randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';

/** An OAuth2 provider for the public client `portal`. It grants a token only for the right PKCE verifier (RFC 7636). */
export function createProvider() {
  const grants = new Map<string, URLSearchParams>();

  function isValid(form: URLSearchParams) {
    const grant = grants.get(String(form.get('code')));
    const challenge = createHash('sha256')
      .update(String(form.get('code_verifier')))
      .digest('base64url');
    return (
      grant?.get('client_id') === 'portal' &&
      grant.get('code_challenge_method') === 'S256' &&
      grant.get('code_challenge') === challenge &&
      grant.get('redirect_uri') === form.get('redirect_uri')
    );
  }

  return async (request: IncomingMessage, response: ServerResponse) => {
    const { origin, pathname, searchParams } = new URL(String(request.url), `http://${request.headers.host}`);
    const json = (status: number, body: object) =>
      response
        .writeHead(status, { 'content-type': 'application/json', 'access-control-allow-origin': '*' })
        .end(JSON.stringify(body));
    if (pathname === '/authorize') {
      const code = randomUUID();
      grants.set(code, searchParams);
      const answer = new URLSearchParams({ code, state: String(searchParams.get('state')) });
      response.writeHead(302, { location: `${searchParams.get('redirect_uri')}?${answer}` }).end();
    } else if (pathname !== '/token') {
      json(200, {
        authorization_endpoint: `${origin}/authorize`,
        token_endpoint: `${origin}/token`,
        grant_types_supported: ['authorization_code'],
      });
    } else if (isValid(new URLSearchParams(await text(request)))) {
      json(200, { access_token: 'granted', token_type: 'Bearer' });
    } else {
      json(400, { error: 'invalid_grant' });
    }
  };
}
