import { isGzip } from '../../common/bytes.js';
import { DECOMPRESSORS } from '../../common/content-coding.js';
import { type HttpClient, HttpError, type HttpReply, type HttpRequest } from '../../common/http-client.js';
import { damagedCompression } from '../../openapi/read/recognise.js';
import { located, mayFollow } from '../../openapi/read/source-files.js';
import { MAX_BYTES, tooLarge } from '../../openapi/text/limits.js';
import { badRedirect, badStatus, networkFailure, timedOut } from './download-failures.js';
import { fileOf, type ReadFile } from './read-file.js';

export interface DownloadOptions extends Pick<HttpRequest, 'headers' | 'timeout' | 'tls' | 'signal'> {
  /** What this URL gave before. It is the result again if the server says that nothing has changed. */
  readonly previous?: ReadFile | undefined;
}

const ACCEPT = 'application/json, application/yaml;q=0.9, */*;q=0.8';
const MAX_REDIRECTS = 5;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** Reading a short error page to its end keeps the connection for the next path. */
const MAX_ERROR_BYTES = 64 * 1024;

/** Follows redirects on the same host, all within one timeout. Rejects with a DocumentError that names the URL. */
export async function download(client: HttpClient, start: string, options: DownloadOptions): Promise<ReadFile> {
  const { previous, timeout } = options;
  const deadline = performance.now() + timeout;
  try {
    let url = new URL(start);
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const etag = previous?.url === url.href ? previous.etag : undefined;
      const reply = await client.send(url, {
        ...options,
        headers: { accept: ACCEPT, ...options.headers, ...(etag && { 'if-none-match': etag }) },
        timeout: Math.max(0, deadline - performance.now()),
        maxBytes: ({ ok }) => (ok ? MAX_BYTES : MAX_ERROR_BYTES),
        raw: true,
      });
      if (reply.ok) return await fileOf(url.href, await contentOf(reply), reply.headers.get('etag'));
      if (reply.status === 304 && previous && etag) return previous;
      url = redirectOf(reply, url);
    }
    throw badRedirect(`more than the limit of ${MAX_REDIRECTS} redirects`);
  } catch (error) {
    if (!(error instanceof HttpError)) throw located(error, start);
    throw located(error.isTimeout ? timedOut(timeout) : networkFailure(error.message), start);
  }
}

function redirectOf({ status, headers }: HttpReply, from: URL): URL {
  const location = headers.get('location');
  if (!REDIRECTS.has(status) || location === null) throw badStatus(status);
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (!to || !mayFollow(from, to)) throw badRedirect(`a redirect to another host (${to?.origin ?? 'malformed'})`);
  to.hash = '';
  return to;
}

async function contentOf({ body, headers }: HttpReply): Promise<Buffer> {
  if (!body) throw tooLarge();
  const stated = headers.get('content-encoding')?.toLowerCase() ?? '';
  // Servers are wrong about gzip in both directions, so its own first bytes decide.
  const encoding = isGzip(body) ? 'gzip' : stated.endsWith('gzip') ? '' : stated;
  try {
    return (await DECOMPRESSORS.get(encoding)?.(body, { maxOutputLength: MAX_BYTES })) ?? body;
  } catch (error) {
    throw error instanceof RangeError ? tooLarge() : damagedCompression();
  }
}
