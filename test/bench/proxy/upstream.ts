import { freePort } from '../../support/ports.js';
import { type Stage, waitForStatus } from '../stage.js';

const ITEM = {
  type: 'object',
  required: ['sku', 'quantity'],
  properties: { sku: { type: 'string', maxLength: 40 }, quantity: { type: 'integer', minimum: 1 } },
};
const ORDER = { type: 'object', required: ['items'], properties: { items: { type: 'array', items: ITEM } } };
const responses = { 200: { description: 'Done' } };
const requestBody = { required: true, content: { 'application/json': { schema: ORDER } } };
const getItem = {
  parameters: [
    { name: 'id', in: 'path', required: true, schema: { type: 'integer' } },
    { name: 'n', in: 'query', schema: { type: 'integer', minimum: 1 } },
  ],
  responses: { 200: { description: 'The item', content: { 'application/json': { schema: ITEM } } } },
};
const DOCUMENT = {
  openapi: '3.1.0',
  info: { title: 'Shop', version: '1' },
  paths: {
    '/items/{id}': { get: getItem },
    '/orders': { post: { requestBody, responses } },
    '/large': { get: { responses } },
  },
};

export const ORDER_BODY = JSON.stringify({
  items: Array.from({ length: 25 }, (_, index) => ({ sku: `article-${index}`.padEnd(16, '0'), quantity: 1 })),
}).padEnd(1024);

/** One process, so that its CPU time is all of nginx's. `server` and `upstreams` are pieces of its configuration. */
export async function startNginx(stage: Stage, core: number, server: string, upstreams = '') {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (use) => `${use}_temp_path ${use}-${port};`,
  );
  const file = stage.write(
    `nginx-${port}.conf`,
    `daemon off; master_process off; pid nginx-${port}.pid; worker_rlimit_nofile 16384;
    events { worker_connections 8192; }
    http {
      access_log off; sendfile on; keepalive_requests 100000000; ${temporary.join(' ')} ${upstreams}
      server { listen 127.0.0.1:${port} backlog=4096; ${server} }
    }`,
  );
  return { port, pid: await stage.start(['nginx', '-e', 'stderr', '-p', stage.directory, '-c', file], core) };
}

/** Answers an item of 100 bytes at any path but those of its document and of a 1 MB file. */
export async function startUpstream(stage: Stage, core: number) {
  const { port } = await startNginx(
    stage,
    core,
    `location = /openapi.json { alias ${stage.write('openapi.json', JSON.stringify(DOCUMENT))}; }
    location ~ /large$ { alias ${stage.write('large', Buffer.alloc(2 ** 20, 'a'))}; }
    location / { default_type application/json; return 200 '${JSON.stringify({ sku: 'article-7', quantity: 1 }).padEnd(100)}'; }`,
  );
  await waitForStatus(`http://127.0.0.1:${port}/`, 200);
  return port;
}
