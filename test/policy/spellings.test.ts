import fc from 'fast-check';
import { expect, it } from 'vitest';
import { hidden, indexOf, operation, startGuarded } from './harness.js';
import { SECRET } from './tokens.js';

const RUNS = { seed: 6, numRuns: 400 };

const escaped = (character: string) => Buffer.from(character).toString('hex').replace(/../g, '%$&');
const LOOKALIKES: Record<string, string> = { s: 'ſ', i: 'ı', k: 'K' };

const letter = (plain: string) =>
  fc.oneof(
    { weight: 8, arbitrary: fc.constant(plain) },
    fc.constantFrom(
      plain.toUpperCase(),
      escaped(plain),
      escaped(plain.toUpperCase()),
      escaped(LOOKALIKES[plain] ?? plain),
    ),
    fc.constant(escaped(plain).replace('%', '%25')),
  );
const sometimes = (usual: string, ...others: string[]) =>
  fc.oneof({ weight: 2, arbitrary: fc.constant(usual) }, fc.constantFrom(...others));
const slash = sometimes(
  '/',
  '//',
  '/./',
  '/%2e/',
  '/x/../',
  '/x/%2E%2e/',
  '/x/..;/',
  '/;/',
  '%2F',
  '%252f',
  '\\',
  '%5C',
);
const suffix = sometimes('', ';a=b', '%3Bx', '%20', '%09', '.');
const ending = sometimes('', '/', '//', '/.', '%00', '%00.png', '%2F', '?x=1', '%0A');

/** Other ways to write a path, each of which some server takes for that path. */
function spellingOf(path: string) {
  const segments = path.slice(1).split('/');
  const parts = segments.flatMap((text, at) => [
    at === 0 ? sometimes('/', '//', '/./') : slash,
    ...[...text].map(letter),
    suffix,
  ]);
  return fc.tuple(...parts, ending).map((texts) => `/shop${texts.join('')}`);
}

const request = (...paths: string[]) =>
  fc.tuple(
    fc.oneof(...paths.map(spellingOf)),
    fc.constantFrom(
      {},
      { method: 'HEAD' },
      { method: 'POST', headers: { 'x-http-method-override': 'GET' } },
      { headers: { connection: 'Upgrade', upgrade: 'websocket' } },
    ),
  );

const PUBLIC = ['GET /{id}', 'POST /{id}', 'GET /{a}/{b}', 'POST /**', 'GET /**'];

it('no spelling reaches a hidden operation, a hidden pattern, the actuator or the raw document', async () => {
  const { status, service } = await startGuarded({
    settings: { docs: { hide: ['/*/internal/**'] } },
    index: indexOf([...PUBLIC, hidden('GET /risks'), hidden('GET /users/{id}/keys')]),
  });
  const closed = request('/risks', '/users/7/keys', '/internal/jobs', '/actuator/env', '/v3/api-docs');
  await fc.assert(
    fc.asyncProperty(closed, async ([path, call]) => [400, 404].includes(await status(path, call))),
    RUNS,
  );
  expect(service.received).toEqual([]);
});

it('no spelling slips past auth: spec', async () => {
  const security = [[{ kind: 'token', scopes: [] }]] as const;
  const { status, service } = await startGuarded({
    settings: { auth: { jwt: { key: SECRET } }, defaults: { auth: 'spec' } },
    index: indexOf([...PUBLIC, operation('GET /risks', { security }), operation('GET /users/{id}/keys', { security })]),
  });
  await fc.assert(
    fc.asyncProperty(request('/risks', '/users/7/keys'), async ([path, call]) =>
      [400, 401].includes(await status(path, call)),
    ),
    RUNS,
  );
  expect(service.received).toEqual([]);
});

it('no spelling skips validation', async () => {
  const parameters = [{ in: 'query', name: 'reason', required: true, schema: { type: 'string' } }];
  const { status, service } = await startGuarded({
    settings: { defaults: { validateRequests: true } },
    index: indexOf([...PUBLIC, operation('GET /users/{id}/keys', { request: { parameters } })]),
  });
  await fc.assert(
    fc.asyncProperty(request('/users/7/keys'), async ([path, call]) => (await status(path, call)) === 400),
    RUNS,
  );
  expect(service.received).toEqual([]);
});

it('every documented operation, called with any value, reaches the service unchanged', async () => {
  const keys = ['/files/{x}', '/files/{x}/versions', '/reports/{x}.csv', '/jobs/{x}:cancel', '/users/{x}/profile'];
  const { call } = await startGuarded({
    settings: { defaults: { auth: 'spec', documentedOnly: true, validateRequests: true } },
    index: indexOf([...keys.map((key) => `GET ${key}`), hidden('GET /admin'), hidden('DELETE /files/{x}')]),
  });
  const value = fc.oneof(fc.string({ minLength: 1 }), fc.string({ minLength: 1, unit: 'grapheme' }), fc.webUrl());
  const path = fc
    .tuple(
      fc.constantFrom(...keys),
      value.filter((text) => !/\.\.|^\.$/.test(text)),
    )
    .map(([key, text]) => key.replace('{x}', () => encodeURIComponent(text)));
  await fc.assert(
    fc.asyncProperty(path, async (documented) => (await call(`/shop${documented}`)).json.url === documented),
    RUNS,
  );
});
