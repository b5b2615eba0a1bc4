import http from 'node:http';
import { listen } from '../../../gateway/common/listen.js';
import { createSandbox, type Sandbox, statusOf, until } from '../../chaos/processes.js';
import { consulApi } from '../../support/consul-api.js';

export const INSTANCES = 3;
const RESOURCES = ['Order', 'Customer', 'Invoice', 'Product'];

/** OpenAPI 3.0, with 20 operations and 5 schemas. Each revision adds a property. */
export function documentOf(name: string, revision = 0) {
  const ref = (schema: string) => ({ $ref: `#/components/schemas/${schema}` });
  const json = (schema: object) => ({ content: { 'application/json': { schema } } });
  const operation = (verb: string, resource: string, reply: object, more: object = {}) => ({
    operationId: `${verb}${resource}`,
    summary: `${verb} ${resource} in ${name}`,
    tags: [resource],
    responses: {
      200: { description: 'Done', ...json(reply) },
      404: { description: 'Not found', ...json(ref('Error')) },
    },
    ...more,
  });
  const paths = RESOURCES.flatMap((resource) => {
    const one = ref(resource);
    const body = { requestBody: { required: true, ...json(one) } };
    const list = {
      get: operation('list', resource, { type: 'array', items: one }),
      post: operation('create', resource, one, body),
    };
    const item = {
      parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'integer' } }],
      get: operation('get', resource, one),
      put: operation('replace', resource, one, body),
      delete: operation('delete', resource, one),
    };
    return Object.entries({ [`/${resource}`]: list, [`/${resource}/{id}`]: item });
  });
  const fields = Array.from({ length: 8 + revision }, (_, n) => [
    `field${n}`,
    { type: 'string', description: `Field ${n} of ${name}` },
  ]);
  const schemas = [...RESOURCES, 'Error'].map((schema) => [
    schema,
    { type: 'object', properties: Object.fromEntries(fields) },
  ]);
  return {
    openapi: '3.0.3',
    info: { title: name, version: `1.${revision}` },
    paths: Object.fromEntries(paths),
    components: { schemas: Object.fromEntries(schemas) },
  };
}

/** A registry with `size` services of three checked instances. Three ports serve them all, each under its base path. */
export async function startFleet(sandbox: Sandbox, size: number) {
  const consul = consulApi((await sandbox.startRegistry()).url);
  const documents = new Map<string, Buffer>();
  const fetches = { count: 0, at: new Map<string, number>() };
  const servers = Array.from({ length: INSTANCES + 1 }, () =>
    http.createServer(({ url = '', socket }, response) => {
      const [, name = '', rest] = /^\/([^/]+)(.*)/.exec(url) ?? [];
      if (rest !== '/v3/api-docs') return void response.end(String(socket.localPort));
      fetches.count++;
      if (!fetches.at.has(name)) fetches.at.set(name, performance.now());
      response.end(documents.get(name));
    }),
  );
  const ports = await Promise.all(servers.map((each) => listen(each, { host: '127.0.0.1', port: 0, portFlag: '' })));

  function setDocument(name: string, document: object) {
    documents.set(name, Buffer.isBuffer(document) ? document : Buffer.from(JSON.stringify(document)));
    fetches.at.delete(name);
  }
  function register(Name: string, instance: number, { version = '0', checked = true, meta = {} } = {}) {
    const Meta = { 'gateway-base-path': `/${Name}`, version, ...meta };
    const Check = checked ? { TTL: '1h', Status: 'passing' } : undefined;
    return consul.register({ Name, ID: `${Name}-${instance}`, Port: ports[instance], Meta, Check });
  }

  const names = Array.from({ length: size }, (_, n) => `svc${n}`);
  for (const name of names) {
    setDocument(name, documentOf(name));
    await Promise.all(Array.from({ length: INSTANCES }, (_, instance) => register(name, instance)));
  }
  const stop = () => {
    for (const server of servers) server.close().closeAllConnections();
  };
  return { consul, names, ports, fetches, setDocument, register, stop };
}

export type Fleet = Awaited<ReturnType<typeof startFleet>>;

export async function withFleet<Result>(size: number, run: (fleet: Fleet, sandbox: Sandbox) => Promise<Result>) {
  const sandbox = createSandbox();
  try {
    const fleet = await startFleet(sandbox, size);
    return await run(fleet, sandbox).finally(fleet.stop);
  } finally {
    sandbox.close();
  }
}

/** The merged document's tag, without its body. */
export async function mergedTag(gatewayUrl: string) {
  const response = await fetch(`${gatewayUrl}/v3/api-docs`, {
    method: 'HEAD',
    headers: { 'accept-encoding': 'identity' },
  });
  return response.headers.get('etag');
}

/** Resolves to the milliseconds from `since` until the URL answers 200. */
export async function timeUntilServed(url: string, since: number, every = 3) {
  await until(`${url} is served`, async () => (await statusOf(url)) === 200, { every });
  return performance.now() - since;
}
