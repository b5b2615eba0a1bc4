import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { temporaryDirectory } from '../support/cli.js';
import { serviceOf } from '../support/model.js';
import { documentOf, OFTEN, shopOn, startCatalog, startService } from './setup.js';

describe('probing', () => {
  test("each framework's usual path is found, behind a catch-all", async () => {
    const usual = `/v3/api-docs /openapi.json /openapi.yaml /swagger/v1/swagger.json /openapi/v1.json /api-json
      /swagger.json /swagger/doc.json /v2/api-docs /q/openapi /schema/openapi.json /documentation/json
      /api/schema/ /doc`.split(/\s+/);
    const others = ['<html>app</html>', { id: 'openapi' }, 500, 401, 'OK'];
    const services = await Promise.all(
      usual.map((path, at) => startService({ [path]: documentOf(['/a']), '*': others[at % 5] })),
    );
    const { catalog, paths } = startCatalog();
    catalog.setServices(services.map(({ target }, at) => serviceOf(`s${at}`, { instances: [target] })));
    await expect.poll(paths).toEqual(usual.map((_, at) => `/s${at}/a`).sort());
    expect(usual.flatMap((_, at) => catalog.service(`s${at}`).problems)).toEqual([]);
  });

  test('at a cold start, one instance of each service is searched, and the others are asked at its path', async () => {
    const files = { '/api-json': documentOf(['/a']) };
    const instances = [await startService(files), await startService(files)];
    const { catalog } = startCatalog();
    const names = Array.from({ length: 100 }, (_, at) => `s${at}`);
    catalog.setServices(names.map((name) => serviceOf(name, { instances: instances.map(({ target }) => target) })));
    await expect.poll(() => catalog.groups()).toHaveLength(100);
    const searches = instances.map(({ requests }) => requests.filter(({ url }) => url === '/openapi.json').length);
    // Some of the last services' first reads may still be under way.
    expect([searches[0], searches[1] < 100]).toEqual([100, true]);
  });

  test("an instance with its peer's very document is still asked for groups, which may hide more", async () => {
    const main = { '/v3/api-docs': documentOf(['/a']) };
    const grouped = {
      '/v3/api-docs/swagger-config': { urls: [{ name: 'ops', url: '/v3/api-docs/ops' }] },
      '/v3/api-docs/ops': documentOf(['/purge']),
    };
    const instances = [await startService(main), await startService({ ...main, ...grouped })];
    const { catalog, shop } = startCatalog();
    for (const count of [1, 2]) {
      catalog.setServices([shopOn(instances.slice(0, count))]);
      await expect.poll(() => shop().revisions.byInstance.size).toBe(count);
    }
    expect(instances.map(({ target }) => shop().revisions.byInstance.get(target.key).documents.length)).toEqual([1, 2]);
  });

  test('the base path comes first, and the path that worked is remembered until it is gone', async () => {
    const service = await startService({ '/api/q/openapi': documentOf(['/a']), '/openapi.json': documentOf(['/b']) });
    const { catalog, paths } = startCatalog(OFTEN);
    catalog.setServices([shopOn([service], { basePath: '/api' })]);
    await expect.poll(paths).toEqual(['/shop/a']);
    service.requests.length = 0;
    await service.asked('/api/q/openapi', 2);
    expect(new Set(service.requests.map(({ url }) => url))).toEqual(new Set(['/api/q/openapi']));
    delete service.files['/api/q/openapi'];
    await expect.poll(paths).toEqual(['/shop/b']);
  });

  test.each([
    [{}, /No OpenAPI document was found at \/v3\/api-docs, .*\/q\/openapi/, 'gateway-spec'],
    [{ '*': '<form><input type=password></form>' }, /^\S+:\d+\/v3\/api-docs: an HTML login page/, 'specHeaders'],
    [{ '/openapi.yaml': 'openapi: 3.0.0\na: b: c' }, /:\d+\/openapi.yaml: YAML syntax error at line 2/, 'syntax'],
    [{ '/openapi.json': { openapi: '4.0.0' } }, /:\d+\/openapi.json: .*"4.0.0"/, 'OpenAPI 3.0'],
  ])('with no document, the problem says what was tried and what to do (%#)', async (files, message, remedy) => {
    const { catalog, shop, reaches } = startCatalog();
    catalog.setServices([shopOn([await startService(files)])]);
    await reaches('missing');
    expect(shop().problems).toMatchObject([
      { message: expect.stringMatching(message), remedy: expect.stringContaining(remedy) },
    ]);
    expect(catalog.groups()).toEqual([]);
  });
});

describe("springdoc's groups", () => {
  const springdoc = () => ({
    '/ctx/v3/api-docs/swagger-config': {
      urls: [
        { name: 'Back office', url: '/ctx/v3/api-docs/admin' },
        { name: 'v1', url: '/ctx/v3/api-docs/v1' },
      ],
    },
    '/ctx/v3/api-docs/admin': documentOf(['/admin', '/both']),
    '/ctx/v3/api-docs/v1': documentOf(['/both', '/v1']),
  });

  test('become further documents, and what they share is merged once', async () => {
    const service = await startService({ ...springdoc(), '/ctx/v3/api-docs': documentOf(['/admin', '/both', '/v1']) });
    const { catalog, shop, reaches, paths, served, builds } = startCatalog();
    catalog.setServices([shopOn([service], { basePath: '/ctx' })]);
    await reaches('current');
    expect(catalog.groups().map(({ name }) => name)).toEqual(['shop', 'shop.admin', 'shop.v1']);
    expect(await paths('shop.v1')).toEqual(['/shop/both', '/shop/v1']);
    expect(String(await (await served()).body()).match(/"\/shop\/\w+"/g)).toEqual([
      '"/shop/admin"',
      '"/shop/both"',
      '"/shop/v1"',
    ]);
    expect([shop().problems, builds()]).toEqual([[], 3]);
  });

  test("are merged under the service's own name when it serves no whole, and come and go", async () => {
    const service = await startService(springdoc());
    const { catalog, reaches, paths } = startCatalog(OFTEN);
    catalog.setServices([shopOn([service], { basePath: '/ctx' })]);
    await reaches('current');
    expect(await paths('shop')).toEqual(['/shop/admin', '/shop/both', '/shop/v1']);
    const config = service.files['/ctx/v3/api-docs/swagger-config'];
    service.files['/ctx/v3/api-docs/swagger-config'] = 503;
    await reaches('stale');
    expect(catalog.groups().map(({ name }) => name)).toEqual(['shop.admin', 'shop.v1']);
    service.files['/ctx/v3/api-docs/swagger-config'] = { urls: config.urls.slice(1) };
    await expect.poll(() => catalog.groups().map(({ name }) => name)).toEqual(['shop.v1']);
  });

  test('on another server are not fetched', async () => {
    const other = await startService({ '*': documentOf(['/x']) });
    const config = { urls: [{ name: 'x', url: `${other.url}/x` }] };
    const service = await startService({ '/v3/api-docs': documentOf(['/a']), '/v3/api-docs/swagger-config': config });
    const { catalog, shop, reaches } = startCatalog();
    catalog.setServices([shopOn([service])]);
    await reaches('current');
    expect([shop().problems.map(({ code }) => code), other.requests]).toEqual([['groups-skipped'], []]);
  });
});

test('of several listed documents, one that fails leaves the others served and the index incomplete', async () => {
  const service = await startService({ '/a': documentOf(['/a']), '/b?x=1': 500 });
  const { catalog, shop, paths } = startCatalog();
  const documents = [
    { name: 'v1', path: '/a' },
    { name: 'v2', path: '/b?x=1' },
  ];
  catalog.setServices([shopOn([service], { spec: { kind: 'paths', documents } })]);
  await expect.poll(paths).toEqual(['/shop/a']);
  expect(shop()).toMatchObject({
    revisions: { current: { complete: false } },
    problems: [{ code: 'document-unavailable' }],
  });
  service.files['/b?x=1'] = documentOf(['/b']);
  await expect
    .poll(shop)
    .toMatchObject({ revisions: { current: { complete: true, sourcePaths: ['/a', '/b'] } }, problems: [] });
});

test('specHeaders reach the instance, and no problem shows them', async () => {
  const service = await startService({ '*': 403 });
  const { catalog, shop, reaches } = startCatalog();
  catalog.setServices([shopOn([service], { settings: { specHeaders: { authorization: 'hunter2' } } })]);
  await reaches('missing');
  expect(service.requests[0].headers.authorization).toBe('hunter2');
  expect(JSON.stringify(shop())).not.toContain('hunter2');
});

test('a specFile needs no instance, and is read again with its further files', async () => {
  const directory = await temporaryDirectory();
  await writeFile(join(directory, 'api.json'), JSON.stringify(documentOf([], { paths: { $ref: 'paths.json' } })));
  await writeFile(join(directory, 'paths.json'), JSON.stringify(documentOf(['/a']).paths));
  const { catalog, paths, reaches } = startCatalog(OFTEN);
  catalog.setServices([shopOn([], { spec: { kind: 'file', file: join(directory, 'api.json') } })]);
  await reaches('current');
  expect(await paths()).toEqual(['/shop/a']);
  await writeFile(join(directory, 'paths.json'), JSON.stringify(documentOf(['/b']).paths));
  await expect.poll(paths).toEqual(['/shop/b']);
});

test('a service that says it has no document, or leaves, takes its document along', async () => {
  const service = await startService({ '/v3/api-docs': documentOf(['/a']) });
  const { catalog, shop, paths, reaches } = startCatalog();
  catalog.setServices([shopOn([service])]);
  await reaches('current');
  catalog.setServices([shopOn([service], { spec: { kind: 'none' } })]);
  expect([shop().state, shop().problems, await paths()]).toEqual(['none', [], []]);
  catalog.setServices([shopOn([service])]);
  await reaches('current');
  catalog.setServices([]);
  expect([shop(), await paths()]).toEqual([undefined, []]);
});
