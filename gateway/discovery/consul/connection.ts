import { readdirSync, readFileSync, statSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { gunzipSync } from 'node:zlib';
import Consul from 'consul';
import { codeOf, messageOf } from '../../common/errors.js';
import { sharedLookup } from '../../common/name-lookup.js';
import { headerValue } from '../../config/sections/values.js';
import type { Settings } from '../../config/settings.js';
import { ConsulError } from './consul-error.js';

/** An agent allows 200 for each client address, and other programs on this host need theirs. */
const MOST_CONNECTIONS = 150;
/** A firewall may silently drop an idle connection, so none is kept for long. */
const IDLE_TIMEOUT = 4000;
const LARGEST_REPLY = 256 * 1024 ** 2;
const TOKEN_FILE_INTERVAL = 1000;
const UNIX_SCHEME = 'unix://';
/** The package's names for the reads that can run to megabytes. Compressing the others costs more than it saves. */
const LISTS = ['catalog.service.list', 'catalog.node.list', 'health.state'];

interface PapiRequest {
  readonly opts: {
    readonly name: string;
    path: string;
    readonly ctx: { readonly path?: string };
    readonly query: Record<string, string>;
    readonly headers: Record<string, string>;
  };
  readonly req: http.RequestOptions;
  transport: { request(options: http.RequestOptions): http.ClientRequest };
}

/** The package builds on papi, whose hooks its typings leave out. */
class HookedConsul extends Consul {
  declare _ext: (event: 'onCreate' | 'onRequest', hook: (request: PapiRequest, next: () => void) => void) => void;
}

export function withoutCredentials(address: string): string {
  if (address.startsWith(UNIX_SCHEME)) return address;
  const { origin, pathname } = new URL(address);
  return origin + pathname.replace(/\/+$/, '');
}

/** The package's client for one agent, with a pool of its own and with its gaps filled. */
export function connect(consul: Settings['consul'], address: string): Consul {
  const socketPath = address.startsWith(UNIX_SCHEME) ? address.slice(UNIX_SCHEME.length) : undefined;
  const baseUrl = new URL(socketPath ? 'http://localhost' : address);
  baseUrl.pathname = `${baseUrl.pathname.replace(/\/+$/, '')}/v1`;
  const agent = createPool(consul, baseUrl.protocol === 'https:');
  const options = { baseUrl, agent, socketPath, decoders: { 'application/json': decodeJson } };
  const api = new HookedConsul(options);
  // The package drops `ns`, and knows nothing of replacing checks or of the node dump.
  api._ext('onCreate', ({ opts }, next) => {
    const { name, query, headers, ctx } = opts;
    opts.path = ctx.path ?? opts.path;
    if (consul.datacenter && !/^agent\.|datacenters$/.test(name)) query.dc = consul.datacenter;
    if (consul.namespace) query.ns = consul.namespace;
    if (name === 'agent.service.register') query['replace-existing-checks'] = 'true';
    if (LISTS.includes(name)) headers['accept-encoding'] = 'gzip';
    next();
  });
  api._ext('onRequest', (request, next) => {
    // It would look up an IPv6 address, brackets and all, in DNS.
    request.req.hostname = baseUrl.hostname.replace(/^\[(.*)\]$/, '$1');
    // A blocking query is silent for longer than the pool's timeout.
    request.req.timeout = 0;
    request.transport = failingWhenCutOff(request.transport);
    next();
  });
  return api;
}

/** As in Consul's own client, the token file wins unless it is empty. A rotated token is used within a second. */
export function createTokenSource({ token, tokenFile }: Settings['consul']): () => string | undefined {
  let fromFile: string | undefined;
  let readAt = Number.NEGATIVE_INFINITY;
  return () => {
    if (tokenFile && performance.now() - readAt > TOKEN_FILE_INTERVAL) {
      readAt = performance.now();
      try {
        fromFile = headerValue.parse(readFileSync(tokenFile, 'utf8').trim());
      } catch {
        // The file is missing or empty for a moment while it is replaced. The last token stays.
      }
    }
    return fromFile ?? token;
  };
}

/** The package hands a decoder the bytes without the headers, so gzip is told by its first byte, which JSON never has. */
function decodeJson(bytes: Buffer): unknown {
  return JSON.parse(String(bytes[0] === 0x1f ? gunzipSync(bytes, { maxOutputLength: LARGEST_REPLY }) : bytes));
}

/** The package would wait for ever for the rest of a reply that was cut off. */
function failingWhenCutOff(transport: PapiRequest['transport']): PapiRequest['transport'] {
  return {
    request(options) {
      const outgoing = transport.request(options);
      return outgoing.on('response', (response) => response.on('error', (error) => outgoing.emit('error', error)));
    },
  };
}

/** The TLS files are read anew for each pool, so a renewed certificate is used from the next reconnection. */
function createPool(consul: Settings['consul'], secure: boolean): http.Agent {
  const options = { keepAlive: true, maxSockets: MOST_CONNECTIONS, timeout: IDLE_TIMEOUT, lookup: sharedLookup };
  if (!secure) return new http.Agent(options);
  return new https.Agent({
    ...options,
    secureContext: secureContextOf(consul),
    rejectUnauthorized: consul.verifyTls,
    // As in Consul's own client, a port after the name is dropped.
    ...(consul.tlsServerName && { servername: consul.tlsServerName.replace(/^([^:]+):\d+$/, '$1') }),
  });
}

function secureContextOf({ caFile, caPath, certFile, keyFile }: Settings['consul']): SecureContext {
  try {
    const [ca, cert, key] = [caFile, certFile, keyFile].map((file) => (file ? readFileSync(file) : undefined));
    return createSecureContext({ ca: ca ?? (caPath && readFilesBelow(caPath)), cert, key });
  } catch (error) {
    const cause = codeOf(error)?.startsWith('ERR_') ? codeOf(error) : messageOf(error);
    throw new ConsulError({
      code: 'consul-tls',
      message: `Cannot use the TLS files for Consul: ${cause}.`,
      remedy: 'Check that consul.caFile, certFile and keyFile name PEM files, and caPath a folder of them.',
    });
  }
}

function readFilesBelow(directory: string): Buffer[] {
  const paths = readdirSync(directory, { recursive: true, encoding: 'utf8' }).map((name) => join(directory, name));
  return paths.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path));
}
