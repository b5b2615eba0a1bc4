import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serviceOf } from '../support/model.js';
import { documentOf, OFTEN, shopOn, startCatalog, startService } from './setup.js';

const DOCS = '/openapi.json';
const serving = (paths, overrides?) => startService({ [DOCS]: documentOf(paths) }, overrides);
const sick = ({ target }) => ({ target: { ...target, health: 'critical', weight: 0 } });

test('while nothing changes, nothing is parsed, built or announced', async () => {
  const service = await startService({
    [DOCS]: documentOf([], { paths: { $ref: 'p.json' } }),
    '/p.json': documentOf(['/a']).paths,
  });
  const twin = await startService(service.files);
  const { catalog, shop, reaches, served, builds, recorded, paths } = startCatalog(OFTEN);
  const listener = vi.fn();
  catalog.onChange(listener);
  catalog.setServices([shopOn([service])]);
  await reaches('current');
  await service.asked(DOCS, 2);
  const [count, notices, { current }, body] = [
    builds(),
    listener.mock.calls.length,
    shop().revisions,
    await (await served()).body(),
  ];
  await service.asked('/p.json', 3);
  expect(listener.mock.calls.length).toBe(notices);
  catalog.setServices([shopOn([twin, service])]);
  await twin.asked('/p.json', 3);
  expect([builds(), recorded.length]).toEqual([count, 1]);
  expect(shop().revisions.current).toBe(current);
  expect(await (await served()).body()).toBe(body);
  service.files['/p.json'] = documentOf(['/b']).paths;
  await expect.poll(paths).toEqual(['/shop/b']);
  await expect.poll(() => listener.mock.calls.length).toBeGreaterThan(notices);
});

test('a refresh is conditional, and a 304 keeps the document usable', async () => {
  const answer = (request, response) =>
    request.headers['if-none-match'] === '"1"'
      ? response.writeHead(304).end()
      : response.writeHead(200, { etag: '"1"' }).end(JSON.stringify(documentOf(['/a'])));
  const service = await startService({ [DOCS]: answer });
  const { catalog, shop, paths } = startCatalog(OFTEN);
  catalog.setServices([shopOn([service])]);
  await service.asked(DOCS, 3);
  expect([service.requests.at(-1).headers['if-none-match'], shop().state]).toEqual(['"1"', 'current']);
  catalog.setServices([shopOn([service], { prefix: '/store' })]);
  await expect.poll(paths).toEqual(['/store/a']);
});

test('a service that is still starting is asked again long before the interval, and its sockets do not linger', async () => {
  const service = await startService({ '*': 503 });
  service.server.keepAliveTimeout = 0;
  const { catalog, reaches, shop } = startCatalog({ docs: { refreshInterval: '1h' } });
  catalog.setServices([shopOn([service])]);
  await reaches('missing');
  service.files[DOCS] = documentOf(['/a']);
  await reaches('current');
  expect(shop().problems).toEqual([]);
  await expect
    .poll(() => new Promise((resolve) => service.server.getConnections((_, count) => resolve(count))))
    .toBe(0);
});

test('the last good document stays, marked stale, and bytes that failed are not parsed again', async () => {
  const service = await serving(['/a']);
  const { catalog, shop, reaches, paths, builds } = startCatalog(OFTEN);
  catalog.setServices([shopOn([service])]);
  await reaches('current');
  service.files[DOCS] = '{"openapi":\n';
  await reaches('stale');
  await service.asked(DOCS, 3);
  expect([await paths(), catalog.groups()[0].stale, builds()]).toEqual([['/shop/a'], true, 2]);
  expect(shop().problems).toMatchObject([{ message: expect.stringContaining(`${service.url}${DOCS}: JSON syntax`) }]);
  service.files[DOCS] = documentOf(['/a']);
  await reaches('current');
});

test('a further file that is out of reach does not replace a good document', async () => {
  const service = await startService({
    [DOCS]: documentOf([], { paths: { $ref: 'p.json' } }),
    '/p.json': documentOf(['/a']).paths,
  });
  const { catalog, reaches, paths } = startCatalog(OFTEN);
  catalog.setServices([shopOn([service])]);
  await reaches('current');
  service.files['/p.json'] = 503;
  await reaches('stale');
  expect(await paths()).toEqual(['/shop/a']);
});

test.each(['is down', 'hangs'])('new settings and prefixes apply while the service %s', async (trouble) => {
  const service = await serving(['/a', '/secret', '/actuator/env']);
  const { catalog, reaches, paths, setSettings } = startCatalog({ docs: { fetchTimeout: '1h', ...OFTEN.docs } });
  catalog.setServices([shopOn([service])]);
  await reaches('current');
  expect(await paths()).toEqual(['/shop/a', '/shop/secret']);
  service.files[DOCS] = () => {};
  await service.asked(DOCS, 1);
  setSettings({ docs: { hide: ['/*/secret'] } });
  catalog.setServices([
    shopOn([trouble === 'hangs' ? service : sick(service)], { prefix: '/store', settings: { exposeActuator: true } }),
  ]);
  await expect.poll(paths).toEqual(['/store/a', '/store/actuator/env']);
  expect(catalog.groups()).toMatchObject([{ down: trouble === 'is down', stale: trouble === 'is down' }]);
});

test('services that hang hold up no other, and time out', async () => {
  const [hanging, service] = [await startService({ '*': () => {} }), await serving(['/a'])];
  const { catalog, reaches, setSettings } = startCatalog({ docs: { fetchTimeout: '1h' } });
  const many = Array.from({ length: 80 }, (_, at) => serviceOf(`h${at}`, { instances: [hanging.target] }));
  catalog.setServices([...many, shopOn([service])]);
  await reaches('current');
  setSettings({ docs: { fetchTimeout: '50ms' } });
  catalog.setServices([serviceOf('late', { instances: [hanging.target] })]);
  await reaches('missing', 'late');
  expect(catalog.service('late').problems[0].message).toContain('time limit of 0.05 s');
});

describe('a rolling deploy', () => {
  test("the newest healthy instance's document is current, and the instances are said to disagree", async () => {
    const [old, fresh] = [
      await serving(['/old'], { version: '1' }),
      await serving(['/new'], { version: '2', registeredAt: 2 }),
    ];
    const { catalog, shop, paths, recorded } = startCatalog({ docs: { refreshInterval: '1h' } });
    catalog.setServices([shopOn([sick(fresh), old])]);
    await expect.poll(paths).toEqual(['/shop/old']);
    catalog.setServices([shopOn([fresh, old])]);
    await expect.poll(() => shop().liveRevisions).toHaveLength(2);
    expect(await paths()).toEqual(['/shop/new']);
    catalog.setServices([shopOn([fresh])]);
    expect(shop().liveRevisions).toHaveLength(1);
    expect(recorded.map(({ instanceVersion }) => instanceVersion)).toEqual(['1', '2']);
  });

  test('an instance that hangs does not delay the one that replaces it', async () => {
    const [old, fresh] = [await startService({ '*': () => {} }), await serving(['/new'], { registeredAt: 2 })];
    const { catalog, shop, paths } = startCatalog({ docs: { fetchTimeout: '1h' } });
    catalog.setServices([shopOn([old])]);
    await expect.poll(() => old.requests).toHaveLength(1);
    catalog.setServices([shopOn([fresh, old])]);
    await expect.poll(paths).toEqual(['/shop/new']);
    expect(shop().problems).toEqual([]);
  });

  test('an older instance stands in at first, but the document never goes back to it', async () => {
    const [old, fresh] = [await serving(['/old']), await startService({ '*': 503 }, { registeredAt: 2 })];
    const { catalog, paths, reaches, recorded } = startCatalog(OFTEN);
    catalog.setServices([shopOn([fresh, old])]);
    await expect.poll(paths).toEqual(['/shop/old']);
    fresh.files[DOCS] = documentOf(['/new']);
    await expect.poll(paths).toEqual(['/shop/new']);
    fresh.files[DOCS] = 503;
    await reaches('stale');
    await fresh.asked(DOCS, 3);
    expect([await paths(), recorded.length]).toEqual([['/shop/new'], 2]);
    old.files[DOCS] = documentOf(['/new']);
    await reaches('current');
  });

  test("key order and an instance's own address are no disagreement", async () => {
    const [a, b] = [await startService({}), await startService({})];
    a.files[DOCS] = documentOf(['/x', '/y'], { servers: [{ url: a.url }] });
    b.files[DOCS] = documentOf(['/y', '/x'], { servers: [{ url: b.url }] });
    const { catalog, shop } = startCatalog(OFTEN);
    catalog.setServices([shopOn([a, b])]);
    await b.asked(DOCS, 3);
    expect(shop().liveRevisions).toHaveLength(1);
    b.files[DOCS] = documentOf(['/x']);
    await expect.poll(() => shop().liveRevisions).toHaveLength(2);
  });
});

describe('a new instance that fails its health check', () => {
  async function fallBack() {
    const [old, fresh] = [
      await serving(['/old'], { version: '1' }),
      await serving(['/new'], { version: '2', registeredAt: 2 }),
    ];
    const { catalog, paths, recorded } = startCatalog(OFTEN);
    const versions = () => recorded.map(({ instanceVersion }) => instanceVersion).join();
    const deploy = (...instances) => catalog.setServices([shopOn(instances)]);
    deploy(old);
    await expect.poll(versions).toBe('1');
    deploy(fresh, old);
    await expect.poll(versions).toBe('1,2');
    deploy(sick(fresh), old);
    await expect.poll(paths).toEqual(['/shop/old']);
    return { old, fresh, deploy, paths, versions };
  }

  test('adds no version if it recovers', async () => {
    const { old, fresh, deploy, paths, versions } = await fallBack();
    deploy(fresh, old);
    await expect.poll(paths).toEqual(['/shop/new']);
    expect(versions()).toBe('1,2');
  });

  test('is rolled back once it leaves', async () => {
    const { old, deploy, versions } = await fallBack();
    deploy(old);
    await expect.poll(versions).toBe('1,2,1');
  });

  test('is rolled back once it has stayed down for a minute', async () => {
    const { versions } = await fallBack();
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 60_000);
    onTestFinished(() => clock.mockRestore());
    await expect.poll(versions).toBe('1,2,1');
  });
});

test('after a restart, a service that is down shows its archived document, marked stale', async () => {
  const service = await startService({ [DOCS]: { ...documentOf(['/', '/a']), openapi: undefined, swagger: '2.0' } });
  const before = startCatalog();
  before.catalog.setServices([shopOn([service])]);
  await before.reaches('current');
  const { catalog, shop, reaches, json, paths, recorded } = startCatalog({}, before.recorded);
  catalog.setServices([shopOn([sick(service)])]);
  await reaches('stale');
  expect(await json('shop')).toEqual(await before.json('shop'));
  expect(shop()).toMatchObject({
    documents: [{ openapiVersion: '2.0' }],
    revisions: { current: { sourcePaths: [DOCS] } },
  });
  catalog.setServices([shopOn([sick(service)], { prefix: '/store', basePath: '/api' })]);
  await expect.poll(paths).toEqual(['/store/', '/store/a']);
  expect(recorded).toEqual([]);
  catalog.setServices([shopOn([service])]);
  await reaches('current');
});

test("a document that cannot be built with new settings is not served, and each revision's marks still hold", async () => {
  const hiding = (path: string) => {
    const document = documentOf(['/a', path]);
    Object.assign(document.paths[path], { 'x-internal': true });
    return { '/openapi.json': document };
  };
  const instances = [await startService(hiding('/x')), await startService(hiding('/y'))];
  const { catalog, shop, reaches, run, setSettings, paths } = startCatalog();
  catalog.setServices([shopOn(instances)]);
  await reaches('current');
  run.mockRejectedValue(new Error('out of threads'));
  setSettings({ docs: { hide: ['/shop/a'] } });
  catalog.setServices([shopOn(instances, { settings: { validateRequests: 'report' } })]);
  await expect.poll(() => shop().revisions.isPending).toBe(false);
  const hiddenOn = ({ target }) =>
    shop()
      .revisions.byInstance.get(target.key)
      .documents.flatMap(({ operations }) => operations.flatMap(({ hidden, path }) => (hidden ? path : [])));
  expect([instances.map(hiddenOn), await paths()]).toEqual([[['/shop/x'], ['/shop/y']], []]);
  expect([shop().revisions.current.complete, shop().problems]).toMatchObject([false, [{ code: 'document-failed' }]]);
});
