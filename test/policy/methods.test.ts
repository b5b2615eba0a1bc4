import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { type Call, hidden, indexOf, startGuarded } from './harness.js';

const index = indexOf([
  ...['POST /items', hidden('DELETE /items'), hidden('GET /items'), hidden('DELETE /bin')],
  ...['HEAD /probe', hidden('GET /probe'), 'GET /bin'],
]);
const settings = { defaults: { maxValidatedBody: '1kB' } };
const post = (type: string, body: string | Buffer, more = {}): Call => ({
  method: 'POST',
  headers: { 'content-type': type, ...more },
  body,
});
const form = (body: string | Buffer, more = {}) => post('application/x-www-form-urlencoded', body, more);
const multipart = (name: string, value: string) =>
  post(
    'multipart/form-data; boundary=b',
    `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n--b--`,
  );
const WEBSOCKET = { connection: 'Upgrade', upgrade: 'websocket', 'sec-websocket-version': '13' };

it.each<[string, string, Call]>([
  ['HEAD for GET', '', { method: 'HEAD' }],
  ['an upgrade', '', { headers: WEBSOCKET }],
  ['an upgrade by POST', '', { method: 'POST', headers: WEBSOCKET }],
  ['X-HTTP-Method-Override', '', { method: 'POST', headers: { 'X-HTTP-Method-Override': 'delete' } }],
  ['X-HTTP-Method', '', { method: 'POST', headers: { 'X-HTTP-Method': 'HEAD' } }],
  ['X-Method-Override, repeated', '', { method: 'POST', headers: { 'X-Method-Override': ['POST', 'DELETE'] } }],
  ['an override in underscores', '', { method: 'POST', headers: { x_http_method_override: 'DELETE' } }],
  ['_method in the query', '?a=1&%5Fmethod=d%45lete', { method: 'POST' }],
  ['_method after many decoys', `?${'_method=X&'.repeat(40)}_method=DELETE`, { method: 'POST' }],
  ['_method in a form', '', form('a=1&_method=DELETE')],
  ['_method in a compressed form', '', form(gzipSync('_method=DELETE'), { 'content-encoding': 'gzip' })],
  ['_method in a body with no type', '', { method: 'POST', body: '_method=DELETE' }],
  ['_method in a multipart form', '', multipart('_method', 'DELETE')],
])('a hidden method is not reached by %s', async (_way, query, request) => {
  const { status, service } = await startGuarded({ index, settings });
  expect([await status(`/shop/items${query}`, request), service.received]).toEqual([404, []]);
});

it('passes the public methods of the same path, with their bodies intact', async () => {
  const { call, status } = await startGuarded({ index, settings });
  const upload = multipart('file', 'x'.repeat(100_000));
  for (const request of [form('payment_method=DELETE&a=%20'), multipart('payment_method', 'DELETE'), upload]) {
    expect((await call('/shop/items', request)).json.body).toBe(request.body);
  }
  expect(await status('/shop/items', { method: 'POST', headers: { 'x-http-method-override': 'PUT' } })).toBe(200);
  expect(await status('/shop/probe', { method: 'HEAD' })).toBe(200);
});

it('does not let padding carry _method past the limit', async () => {
  const { status } = await startGuarded({ index, settings });
  expect(await status('/shop/items', form(`a=${'x'.repeat(2000)}&_method=DELETE`))).toBe(413);
  expect(await status('/shop/bin', multipart('file', 'x'.repeat(2000)))).toBe(404);
  expect(await status('/shop/other', form(`a=${'x'.repeat(2000)}`))).toBe(200);
});

it('hides a path for every method when all its operations are hidden', async () => {
  const { status } = await startGuarded({ index: indexOf([hidden('GET /admin')]) });
  for (const method of ['POST', 'OPTIONS', 'PROPFIND']) expect(await status('/shop/admin', { method })).toBe(404);
});
