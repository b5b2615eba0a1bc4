import { STATUS_CODES } from 'node:http';
import { afterReads } from './batch.js';
import { noteChunk } from './chunk-garbage.js';
import type { Exchange } from './exchange.js';
import { pairsOf } from './headers/hop-by-hop.js';
import type { ReplyHeaders } from './headers/reply-headers.js';
import type { RawHeaders } from './transports/transport.js';

const NO_BYTES = Buffer.alloc(0);
const PLAIN_TEXT = /^[\t -~]+$/;
/** Up to this size, a body is cheaper to send as one string with its head. */
const SMALL_BODY = 2048;

/** Writes a service's reply to the client. */
export class Reply {
  readonly #exchange: Exchange;
  readonly #status: number;
  readonly #statusText: string;
  /** Until they are written. */
  #headers: RawHeaders | undefined;
  /** NaN when the service has stated no length. */
  #remaining: number;
  #last: Buffer | undefined;

  constructor(exchange: Exchange, status: number, statusText: string, { headers, length, trailer }: ReplyHeaders) {
    const hasBody = status !== 204 && status !== 304 && exchange.method !== 'HEAD';
    const canChunk = exchange.message.httpVersionMinor === 1;
    // Node throws on a Trailer header unless the body is chunked.
    if (trailer !== undefined && length === undefined && hasBody && canChunk) headers.push('Trailer', trailer);
    // Last, because Node re-encodes a Content-Disposition that follows it.
    if (length !== undefined && status !== 204) headers.push('Content-Length', length);
    if (!canChunk) exchange.response.useChunkedEncodingByDefault = false;
    this.#exchange = exchange;
    this.#status = status;
    this.#statusText = reasonOf(status, statusText);
    this.#headers = headers;
    this.#remaining = hasBody ? Number(length) : 0;
  }

  /** Events may be long in coming. The head of a sized body waits for it, as both then go in one packet. */
  get isOpenEnded(): boolean {
    return Number.isNaN(this.#remaining);
  }

  flushHead(): void {
    // Not flushHeaders, which would encode the bytes above 127 a second time.
    if (this.#writeHead()) this.#exchange.response.write(NO_BYTES);
  }

  write(chunk: Buffer): boolean {
    this.#remaining -= chunk.length;
    if (this.#remaining === 0) {
      this.#last ??= chunk;
      return true;
    }
    noteChunk(chunk);
    if (!this.#writeHead()) this.#exchange.activeAt = performance.now();
    return this.#exchange.response.write(chunk);
  }

  end(trailers: RawHeaders): void {
    const { response } = this.#exchange;
    const last = this.#last;
    this.#last = undefined;
    this.#writeHead();
    if (trailers.length > 0) response.addTrailers(pairsOf(trailers));
    if (last === undefined || last.length > SMALL_BODY) response.end(last);
    else afterReads(() => endInOneWrite(this.#exchange, last));
  }

  #writeHead(): boolean {
    if (this.#headers === undefined) return false;
    this.#exchange.response.writeHead(this.#status, this.#statusText, this.#headers);
    this.#headers = undefined;
    this.#exchange.begin(this.#status);
    return true;
  }
}

/** `end(last)` would write a vector of three. */
function endInOneWrite({ message, response }: Exchange, last: Buffer): void {
  message.socket.cork();
  response.write(last.toString('latin1'), 'latin1');
  message.socket.uncork();
  response.end();
}

/** Such as 103 Early Hints. Node's own method for those throws on links that it does not like. */
export function writeInterim({ message }: Exchange, status: number, statusText: string, headers: RawHeaders): void {
  // HTTP/1.0 has none (RFC 9110, 15.2), and hints are not worth queueing for a client that does not read.
  if (message.httpVersionMinor === 0 || message.socket.writableNeedDrain) return;
  const lines = pairsOf(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  message.socket.write(`HTTP/1.1 ${status} ${reasonOf(status, statusText)}\r\n${lines.join('')}\r\n`, 'latin1');
}

function reasonOf(status: number, given: string): string {
  const usual = STATUS_CODES[status] ?? '';
  return given !== usual && PLAIN_TEXT.test(given) ? given : usual;
}
