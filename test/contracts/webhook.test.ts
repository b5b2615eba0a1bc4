import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { freePort } from '../support/ports.js';
import { startServer } from '../support/servers.js';
import { api, startHistory } from './harness.js';

/** Answers with the statuses in turn; 0 never answers. */
async function startReceiver(...statuses: number[]) {
  const calls: { headers: object; body: string }[] = [];
  const { url } = await startServer(async (request, response) => {
    const status = statuses[calls.push({ headers: request.headers, body: await text(request) }) - 1] ?? 200;
    if (status) response.writeHead(status, { location: '/elsewhere' }).end('thanks');
  });
  return { url, calls };
}

async function breakApi(webhook, settings = {}) {
  const started = await startHistory({ ...settings, history: { webhook } });
  await started.deploy(api('1.0', '/a', '/internal'));
  await started.deploy(api('1.1 <!channel>', '/b'));
  return started;
}

it('posts a changed version, without what is hidden', async () => {
  const { url, calls } = await startReceiver();
  const webhook = { url: url.replace('//', '//user:p%40ss@'), headers: { 'x-key': 'k' } };
  await breakApi(webhook, { docs: { hide: ['/*/internal'] }, publicUrl: 'https://api.example.com/dev' });
  await expect.poll(() => calls.length).toBe(1);
  expect(calls[0].headers).toMatchObject({ 'x-key': 'k', authorization: `Basic ${btoa('user:p@ss')}` });
  expect(calls[0].body).not.toContain('internal');
  expect(JSON.parse(calls[0].body)).toMatchObject({
    text: 'pets 1.0 → 1.1 ??channel?: 1 breaking, 0 warnings, 1 info, with no major version bump',
    url: expect.stringContaining('https://api.example.com/dev/swagger/changes/pets/20'),
    changes: [{ operation: 'GET /pets/a' }, { operation: 'GET /pets/b' }],
  });
});

it('says nothing of a version that differs only in what is hidden', async () => {
  const { url, calls } = await startReceiver();
  const { deploy } = await startHistory({ docs: { hide: ['/*/internal'] }, history: { webhook: { url } } });
  for (const document of [api('1'), api('1', '/internal'), api('2', '/internal')]) await deploy(document);
  await expect.poll(() => calls.map(({ body }) => JSON.parse(body).version)).toEqual(['2']);
});

it('tries again after a server error', async () => {
  const { url, calls } = await startReceiver(503, 200);
  const { codes } = await breakApi({ url });
  await expect.poll(() => calls.length).toBe(2);
  expect([calls[1].body, codes()]).toEqual([calls[0].body, []]);
});

it.each([
  [[500, 500, 500], 2, 'it answered 500'],
  [[404], 1, 'it answered 404'],
  [[307], 1, 'it answered 307'],
])('gives up on %j after %i calls', async (statuses, count, reason) => {
  const { url, calls } = await startReceiver(...statuses);
  const { history } = await breakApi({ url, retries: 1 });
  await expect.poll(() => history.problems()[0]?.message).toContain(reason);
  expect(calls).toHaveLength(count);
});

it('gives up on a receiver that never answers', async () => {
  const { history } = await breakApi({ url: (await startReceiver(0)).url, retries: 0, timeout: '100ms' });
  await expect.poll(() => history.problems()[0]?.message).toContain('no answer in 100 ms');
});

it('keeps its URL and headers out of the log', async () => {
  const url = `http://127.0.0.1:${await freePort()}/s3cret`;
  const { lines } = await breakApi({ url, retries: 0, headers: { 'x-key': 's3cret' } });
  await expect.poll(() => lines.join()).toContain('ECONNREFUSED');
  expect(lines.join()).not.toContain('s3cret');
});
