import http from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import type { Headers, Response } from 'node-fetch';
import { joined } from './bytes.js';
import { codeOf, messageOf } from './errors.js';
import { lazyImport } from './lazy.js';
import { sharedLookup } from './name-lookup.js';
import { percentDecoded } from './percent-decoding.js';

export interface HttpRequest {
  readonly method?: string;
  /** With lower-case names. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | undefined;
  /** For the whole exchange, in milliseconds. */
  readonly timeout: number;
  /** The longest body to read. With 0, the default, the reply comes as soon as its headers do. */
  readonly maxBytes?: number | ((head: ReplyHead) => number);
  /** Off by default, since node-fetch carries the headers to whichever host a redirect names. */
  readonly followRedirects?: boolean;
  /** Asks for no compression and undoes none. node-fetch's own decompression accepts a truncated gzip stream. */
  readonly raw?: boolean;
  /** Connections are reused for as long as this is the same object. */
  readonly tls?: https.AgentOptions | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface ReplyHead {
  readonly status: number;
  readonly statusText: string;
  readonly ok: boolean;
  readonly headers: Headers;
}

export interface HttpReply extends ReplyHead {
  /** Undefined when it is longer than `maxBytes`, or that is 0. */
  readonly body: Buffer | undefined;
}

/** For the calls that the gateway makes in its own name. Proxied requests and Consul have their own pools. */
export interface HttpClient {
  /** Sends a URL's `user:password@` as Basic credentials. Rejects with an HttpError when no complete reply comes. */
  send(url: string | URL, request: HttpRequest): Promise<HttpReply>;
  /** Ends the calls under way, and refuses further ones. */
  close(): void;
}

/** Its message is a short reason, such as `ECONNREFUSED`. It never quotes the URL, which may hold a secret. */
export class HttpError extends Error {
  constructor(
    reason: string,
    /** The time ran out, or the caller gave up. */
    readonly isTimeout = false,
  ) {
    super(reason);
  }
}

// Idle connections are soon closed, because there may be thousands of instances.
const KEEP_ALIVE = { keepAlive: true, maxFreeSockets: 32, timeout: 1000, lookup: sharedLookup };
const DRAIN_TIME = 250;
const loadFetch = lazyImport(() => import('node-fetch'));

/** Whether the same request may succeed a moment later. */
export const isTransientStatus = (status: number): boolean => status >= 500 || status === 408 || status === 429;

/** Removes `user:password@` from the URL, and returns it as an `Authorization` header. */
export function takeCredentials(url: URL): { authorization?: string } {
  if (url.username === '' && url.password === '') return {};
  const credentials = Buffer.from(percentDecoded(`${url.username}:${url.password}`)).toString('base64');
  url.username = '';
  url.password = '';
  return { authorization: `Basic ${credentials}` };
}

export function createHttpClient(): HttpClient {
  const plain = new http.Agent(KEEP_ALIVE);
  const underWay = new Set<() => void>();
  let secure: { readonly tls: HttpRequest['tls']; readonly agent: https.Agent } | undefined;
  let isClosed = false;

  // An agent that is replaced needs no closing: its connections end when they have been idle for a second.
  function secureAgent(tls: HttpRequest['tls']): https.Agent {
    if (!secure || secure.tls !== tls) secure = { tls, agent: new https.Agent({ ...KEEP_ALIVE, ...tls }) };
    return secure.agent;
  }

  async function start(url: URL, request: HttpRequest, signal: AbortSignal): Promise<Response> {
    const { default: fetch } = await loadFetch();
    const { method = 'GET', body } = request;
    const headers = { 'user-agent': 'specgate', ...takeCredentials(url), ...request.headers };
    const attempt = (): Promise<Response> =>
      fetch(url, {
        ...{ method, headers, body, signal },
        agent: ({ protocol }) => (protocol === 'https:' ? secureAgent(request.tls) : plain),
        redirect: request.followRedirects ? 'follow' : 'manual',
        compress: !request.raw,
      });
    // The server may have closed an idle connection just as it was reused.
    return attempt().catch((error) =>
      method === 'GET' && codeOf(error) === 'ECONNRESET' ? attempt() : Promise.reject(error),
    );
  }

  return {
    async send(url, request) {
      const controller = new AbortController();
      const abort = (): void => controller.abort();
      const timer = setTimeout(abort, request.timeout);
      underWay.add(abort);
      request.signal?.addEventListener('abort', abort);
      if (isClosed || request.signal?.aborted) abort();
      try {
        const response = await start(new URL(url), request, controller.signal);
        const { maxBytes = 0 } = request;
        const body = await readBody(response, typeof maxBytes === 'number' ? maxBytes : maxBytes(response), abort);
        const { status, statusText, ok, headers } = response;
        return { status, statusText, ok, headers, body };
      } catch (error) {
        if (controller.signal.aborted) throw new HttpError(`no answer in ${request.timeout} ms`, true);
        throw new HttpError(codeOf(error) ?? messageOf(error).replace(/\S+:\/\/\S+/g, 'the URL'));
      } finally {
        clearTimeout(timer);
        underWay.delete(abort);
        request.signal?.removeEventListener('abort', abort);
      }
    },
    close() {
      isClosed = true;
      for (const abort of underWay) abort();
      plain.destroy();
      secure?.agent.destroy();
    },
  };
}

async function readBody({ body, headers }: Response, limit: number, abort: () => void): Promise<Buffer | undefined> {
  if (!(body instanceof Readable)) return Buffer.alloc(0);
  // node-fetch reports an abort on the body even when nothing reads it any more.
  body.on('error', () => {});
  if (limit === 0 || Number(headers.get('content-length')) > limit) {
    // A short body is drained, which keeps its connection usable. A long one is cut off.
    const timer = setTimeout(abort, limit === 0 ? DRAIN_TIME : 0).unref();
    body.on('end', () => clearTimeout(timer)).resume();
    return undefined;
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > limit) return undefined;
    chunks.push(chunk);
  }
  return joined(chunks);
}
