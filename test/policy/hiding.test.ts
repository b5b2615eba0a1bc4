import { describe, expect, it } from 'vitest';
import { instanceOf } from '../support/model.js';
import { all, hidden, indexOf, operation, startGuarded } from './harness.js';

describe('a hidden operation', () => {
  it('gets the same 404 as a path that no service has', async () => {
    const { call, service } = await startGuarded({ index: indexOf([hidden('GET /admin')]) });
    const [secret, unrouted] = [await call('/shop/admin'), await call('/nowhere')];
    expect(secret.json).toEqual({ ...unrouted.json, traceId: secret.json.traceId, requestId: secret.json.requestId });
    expect(Object.keys(secret.headers)).toEqual(Object.keys(unrouted.headers));
    expect([secret.status, service.received]).toEqual([404, []]);
  });

  it('is not opened by a public template, under any spelling', async () => {
    const { statuses } = await startGuarded({
      index: indexOf(['GET /{id}', hidden('GET /admin'), hidden('GET /stats')]),
    });
    const spellings =
      `/admin /ADMIN /%61dmin /%2561dmin /%u0061dmin /admin/ //admin /./admin /x/../admin /x/%2e%2e/admin
      /admin;x=1 /admin%3Bx /;x/admin /admin%2F /%2Fadmin /%5Cadmin /\\admin /admin%20 /admin%09 /admin%00 /admin%00.png
      /admin. /admin.json /admin%3Fx /admin%23 /adm%C4%B1n /adm%C4%B0n /%C5%BFtats /%EF%BD%81dmin /.;/admin /admin?x=1
      /x/%252e%252e/admin /x%252F..%252Fadmin`.split(/\s+/);
    expect(await statuses(spellings)).toEqual(all(spellings, 404));
    const others = ['/7', '/administrator', '/admin.smith', '/admin/7', '/a%2Fb', '/50%25', '/%zz'];
    expect(await statuses(others)).toEqual(all(others, 200));
  });

  it('does not hide a public literal, but hides what only some services take for that literal', async () => {
    const { statuses } = await startGuarded({
      index: indexOf([hidden('GET /users/{id}'), 'GET /users/me', 'GET /users/café au lait']),
    });
    const open = ['/users/me', '/users/caf%C3%A9%20au%20lait', '/users/caf%c3%a9%20au%20lait', '/users'];
    const closed = ['/users/7', '/users/ME', '/users/m%65', '/users/me;x', '/users/a%2Fb'];
    expect(await statuses([...open, ...closed])).toEqual({ ...all(open, 200), ...all(closed, 404) });
  });

  it.each([
    ['/{id}.json', '/{id}', '/7.json', '/7'],
    ['/{id}', '/{id}.json', '/7', '/7.json'],
    ['/{id}:purge', '/{id}', '/7%3Apurge', '/7'],
    ['/{id}.meta.json', '/{id}.json', '/7.meta.json', '/7.json'],
    ['/search?scope=all', '/search?scope=mine', '/search?scope=mine&scope=ALL', '/search?scope=mine'],
    ['/search?debug', '/search', '/search?debug=1', '/search?q=1'],
    ['/search', '/search?x=1', '/search?x=2', '/search?x=1'],
    ['/a#b', '/ab', '/a', '/ab'],
    ['/pets{?age}', '/pets/{id}', '/pets?age=3', '/pets/3'],
    ['/**', '/{id}', '/a/b/c', '/a'],
    ['/files/{*path}', '/files/readme', '/files/a/b', '/files/readme'],
    ['/n/{id:[0-9]{3}}', '/n/{id}/x', '/n/123', '/n/123/x'],
    ['/items', '/items/', '/items', '/items/'],
    ['/users/{id}', '/Users/{id}', '/USERS/7', '/Users/7'],
    ['/{x}/b', '/a/{y}', '/a/b', '/a/c'],
    ['/', '/{id}', '', '/7'],
    ['/constructor', '/__proto__', '/constructor', '/__proto__'],
  ])('%s is told apart from the public %s', async (secret, open, refused, passed) => {
    const { statuses } = await startGuarded({ index: indexOf([hidden(`GET ${secret}`), `GET ${open}`]) });
    expect(await statuses([refused, passed])).toEqual({ [refused]: 404, [passed]: 200 });
  });

  it('is hidden whichever of several documents has it, and a clash is reported', async () => {
    const documents = [{ operations: [operation('GET /a'), operation('GET /b')] }, { operations: [hidden('GET /b')] }];
    const { statuses, problems } = await startGuarded({ index: { ...indexOf([]), documents } });
    expect(await statuses(['/a', '/b'])).toEqual({ '/a': 200, '/b': 404 });
    expect(problems()).toMatchObject([
      { code: 'operation-also-hidden', message: expect.stringContaining('GET /shop/b') },
    ]);
  });

  it('is found among thousands', async () => {
    const many = Array.from({ length: 3000 }, (_, n) => operation(`GET /thing${n}/{id}`, { hidden: n % 2 === 1 }));
    const { statuses } = await startGuarded({ index: indexOf(many) });
    expect(await statuses(['/thing2999/7', '/thing2998/7'])).toEqual({ '/thing2999/7': 404, '/thing2998/7': 200 });
  });

  it('stays hidden when the prefix changes, since requests wait for the documents to follow', async () => {
    const { status, reload, setIndex } = await startGuarded({ index: indexOf([hidden('GET /a')]) });
    reload({}, { prefix: '/new/store' });
    const waiting = Promise.all([status('/new/store/a'), status('/new/store/7')]);
    expect(await status('/plain/7')).toBe(200);
    setIndex(indexOf([{ ...hidden('GET /a'), path: '/new/store/a' }]));
    expect(await waiting).toEqual([404, 200]);
  });
});

describe('patterns', () => {
  const settings = { docs: { hide: ['/*/internal/**', '/shop/größe'] } };

  it('hold before the first document, while marks hold only from then on', async () => {
    const { statuses, setIndex } = await startGuarded({ settings });
    const closed = ['/internal', '/INTERNAL;x/jobs', '/GR%C3%96%C3%9FE', '/actuator/env'];
    expect(await statuses([...closed, '/admin'])).toEqual({ ...all(closed, 404), '/admin': 200 });
    setIndex(indexOf([hidden('GET /admin')]));
    expect(await statuses(['/admin', '/internals'])).toEqual({ '/admin': 404, '/internals': 200 });
  });

  it('follow a reload', async () => {
    const { status, reload } = await startGuarded({ index: indexOf(['GET /internal']) });
    expect(await status('/shop/internal')).toBe(200);
    reload(settings);
    expect(await status('/shop/internal')).toBe(404);
  });
});

describe('the actuator', () => {
  it('is hidden at the root and under a context path, but an operation of that name is not', async () => {
    const route = { spec: { kind: 'paths', documents: [{ path: '/app/v3/api-docs' }] } } as const;
    const { statuses } = await startGuarded({ route, index: indexOf(['GET /robots/{id}/actuator/health']) });
    const closed = ['/actuator', '/actuator/custom', '/app/actuator/custom', '/unknown/actuator/heapdump'];
    const open = ['/robots/7/actuator/health', '/robots/actuator', '/actuators'];
    expect(await statuses([...closed, ...open])).toEqual({ ...all(closed, 404), ...all(open, 200) });
  });

  it('is reachable on the one service that exposes it', async () => {
    const { status } = await startGuarded({ settings: { services: { shop: { exposeActuator: true } } } });
    expect([await status('/shop/actuator/health'), await status('/plain/actuator/health')]).toEqual([200, 404]);
  });
});

it('lets no spelling out of the base path, or into a longer prefix', async () => {
  const { statuses } = await startGuarded({ route: { basePath: '/api', shadowedBy: ['/shop/staff'] } });
  const closed = ['/%252e%252e/secret', '/..%20/secret', '/STAFF/7', '/%73taff/7', '//staff', '/staff;x/7'];
  expect(await statuses([...closed, '/staffing'])).toEqual({ ...all(closed, 404), '/staffing': 200 });
});

it('refuses a path with too many readings to check, unless none of them could be hidden', async () => {
  const { status } = await startGuarded();
  const tangle = '/a;%2F%5C%2520'.repeat(1000);
  expect([await status(`/shop/actuator${tangle}`), await status(`/shop${tangle}`)]).toEqual([400, 200]);
});

describe('documentedOnly', () => {
  const settings = { services: { shop: { documentedOnly: true } } };

  it('passes only what a document lists, spelled as it is there', async () => {
    const { statuses, status } = await startGuarded({ settings, index: indexOf(['GET /files/{name}', 'GET /{id}']) });
    const open = ['/files/a.txt', '/files/a%2Fb', '/files/a%3Bb%20', '/7', '/7.json', '/a%20b'];
    const closed = ['/files/a/b', '/FILES/a', '/files/a//', '/debug%2Fdump', '/files/%252e%252e%252Fdebug%252Fdump'];
    expect(await statuses([...open, ...closed])).toEqual({ ...all(open, 200), ...all(closed, 404) });
    expect(await status('/shop/7', { method: 'HEAD' })).toBe(200);
    expect(await status('/shop/7', { method: 'DELETE' })).toBe(404);
    expect(await status('/shop/7?_method=DELETE')).toBe(404);
  });

  it.each([{ documentedOnly: true }, { auth: 'spec' as const }, { validateRequests: true }])(
    'like all that follows the document, answers 503 until every document is read: %o',
    async (shop) => {
      const { status, setIndex, problems } = await startGuarded({ settings: { services: { shop } } });
      expect([await status('/shop/7'), problems()[0]?.code]).toEqual([503, 'policy-needs-document']);
      setIndex({ ...indexOf(['GET /{id}']), complete: false });
      expect(await status('/shop/7')).toBe(503);
      setIndex(indexOf(['GET /{id}']));
      expect([await status('/shop/7'), problems()]).toEqual([200, []]);
    },
  );

  it('blames no document while no instance is healthy', async () => {
    const route = { instances: [instanceOf(1, { health: 'critical' })] };
    const { call } = await startGuarded({ route, settings: { services: { shop: { documentedOnly: true } } } });
    expect(JSON.parse((await call('/shop/7')).text)).toMatchObject({
      status: 503,
      detail: expect.stringContaining('no healthy'),
    });
  });
});
