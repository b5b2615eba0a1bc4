import { afterAll, expect, onTestFinished, vi } from 'vitest';
import { createThreadPool } from '../../gateway/common/thread-pool.js';
import { createCatalog } from '../../gateway/documents/catalog.js';
import { instanceOf, serviceOf } from '../support/model.js';
import { startServer } from '../support/servers.js';
import { capturedLog, settingsOf } from '../support/settings.js';

export const documentOf = (paths: string[], extra = {}) => ({
  openapi: '3.0.3',
  info: { title: 'Shop', version: '1' },
  paths: Object.fromEntries(paths.map((path) => [path, { get: { responses: { 200: { description: 'ok' } } } }])),
  ...extra,
});

/** Serves `files` by path, and 404 for the rest. A number is a status, and a function answers for itself. */
export async function startService(files: Record<string, unknown>, overrides = {}) {
  const requests: { url?: string; headers: Record<string, unknown> }[] = [];
  const started = await startServer((request, response) => {
    requests.push({ url: request.url, headers: request.headers });
    const file = files[request.url] ?? files['*'] ?? 404;
    if (typeof file === 'function') file(request, response);
    else if (typeof file === 'number') response.writeHead(file).end();
    else response.end(typeof file === 'string' ? file : JSON.stringify(file));
  });
  /** Waits until `path` has been asked for so many more times. */
  async function asked(path: string, times: number) {
    const count = () => requests.filter(({ url }) => url === path).length;
    const wanted = count() + times;
    await expect.poll(count).toBeGreaterThanOrEqual(wanted);
  }
  return { ...started, files, requests, asked, target: instanceOf(started.port, overrides) };
}

export const shopOn = (services: { target: unknown }[], overrides = {}) =>
  serviceOf('shop', { instances: services.map(({ target }) => target), ...overrides });

const threads = createThreadPool();
afterAll(threads.close);

export const OFTEN = { docs: { refreshInterval: '30ms' } };

export function startCatalog(input = {}, archived = []) {
  let settings = settingsOf(input);
  const run = vi.fn(threads.run);
  const pool = { ...threads, run };
  const { log, lines } = capturedLog();
  const recorded = [];
  const archive = { record: (document) => recorded.push(document), recall: async () => archived };
  const catalog = createCatalog({ settings: () => settings, log, pool, archive });
  onTestFinished(() => {
    catalog.close();
    expect(lines).toEqual([]);
  });
  const served = (group?, options = {}) => catalog.document({ group, format: 'json', serverUrl: '/', ...options });
  const json = async (group?) => JSON.parse(String((await (await served(group))?.body()) ?? 'null'));
  return {
    catalog,
    recorded,
    run,
    served,
    json,
    paths: async (group?) => Object.keys((await json(group))?.paths ?? {}),
    shop: () => catalog.service('shop'),
    reaches: (state, group = 'shop') => expect.poll(() => catalog.service(group)?.state).toBe(state),
    builds: () => run.mock.calls.filter(([job]) => job.name === 'build').length,
    setSettings(next) {
      settings = settingsOf(next);
    },
  };
}
