import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { type buildConnector, Client, type Dispatcher } from 'undici';
import {
  type BodyStream,
  type Channel,
  MAX_REPLY_HEADER_SIZE,
  type RawHeaders,
  type ReplyHandler,
  type Transport,
  type UpstreamRequest,
} from './transport.js';

/** The pool and the attempt keep the time, so undici's own limits are off or out of reach. */
const CLIENT_OPTIONS: Client.Options = {
  headersTimeout: 0,
  bodyTimeout: 0,
  keepAliveTimeout: 600_000,
  keepAliveTimeoutThreshold: 0,
  maxHeaderSize: MAX_REPLY_HEADER_SIZE,
};

const STATUS_OFFSET = 'HTTP/1.1 '.length;
const DIGIT_ONE = '1'.charCodeAt(0);
const CONTINUE = 'HTTP/1.1 100';
const END_OF_HEAD = '\r\n\r\n';
/** An interim status that has no meaning. */
const DISGUISED_CONTINUE = 199;

export function createUndiciTransport(): Transport {
  return { attach: (socket, release) => new UndiciChannel(socket, release) };
}

/** It is also the handler of each of its requests, in the form that undici calls without parsing the headers. */
class UndiciChannel implements Channel, Dispatcher.DispatchHandler {
  readonly #socket: Socket;
  readonly #release: () => void;
  readonly #client: Client;
  #handler: ReplyHandler | undefined;
  #upload: { readonly source: BodyStream; readonly sink: PassThrough } | undefined;
  #resume: (() => void) | undefined;
  #awaitsHead = false;

  constructor(socket: Socket, release: () => void) {
    this.#socket = socket;
    this.#release = release;
    // The pool has connected already, with TLS where needed, and each request names its host.
    this.#client = new Client('http://service', { ...CLIENT_OPTIONS, connect: connectOnce(socket) });
    const read = socket.read.bind(socket);
    socket.read = (size) => this.#disguiseContinue(read(size));
  }

  send({ method, path, headers, body: source }: UpstreamRequest, handler: ReplyHandler): void {
    const body = source === undefined || Buffer.isBuffer(source) ? source : this.#standInFor(source);
    this.#handler = handler;
    this.#awaitsHead = true;
    // `reset` would close the connection after a HEAD or a DELETE's body, and `blocking` matters only to pipelining.
    this.#client.dispatch({ method, path, headers, body, reset: false, blocking: false }, this);
  }

  resume(): void {
    if (!this.#socket.destroyed) this.#resume?.();
  }

  onConnect(): void {
    this.#handler?.onSending();
    this.#upload?.source.pipeTo(this.#upload.sink);
    this.#upload = undefined;
  }

  onHeaders(status: number, headers: Buffer[], resume: () => void, statusText: string): boolean {
    this.#resume = resume;
    this.#awaitsHead = status >= 100 && status < 200;
    if (this.#awaitsHead) {
      if (status !== DISGUISED_CONTINUE) this.#handler?.onInterim(status, statusText, textOf(headers));
      return true;
    }
    this.#handler?.onHead(status, statusText, textOf(headers));
    // undici takes the Content-Length that these may carry for a missing body.
    if (status === 204 || status === 304) this.#handler?.onEnd([]);
    return true;
  }

  onData(chunk: Buffer): boolean {
    return this.#handler?.onData(chunk) ?? true;
  }

  onComplete(trailers: (Buffer | string)[] | null): void {
    const handler = this.#handler;
    this.#handler = undefined;
    // undici takes a reset for the end of a body that has no framing.
    if (this.#socket.errored) handler?.onError(this.#socket.errored);
    else handler?.onEnd(textOf(trailers ?? []));
    if (this.#socket.writableLength === 0) this.#release();
    else this.#socket.destroy();
  }

  onError(error: Error): void {
    this.#handler?.onError(error);
  }

  /** undici destroys a stream that it could not send, which must not be the client's. */
  #standInFor(source: BodyStream): PassThrough {
    this.#upload = { source, sink: new PassThrough() };
    return this.#upload.sink;
  }

  /** undici hangs up on a 100 that it did not ask for, which a client must bear (RFC 9110, 15.2). */
  #disguiseContinue(chunk: Buffer | null): Buffer | null {
    if (!this.#awaitsHead || chunk === null) return chunk;
    this.#awaitsHead = false;
    // Each interim reply in the chunk, in turn.
    for (let start = 0; chunk[start + STATUS_OFFSET] === DIGIT_ONE; ) {
      const isContinue = chunk.toString('latin1', start, start + CONTINUE.length) === CONTINUE;
      if (isContinue) chunk.write(String(DISGUISED_CONTINUE), start + STATUS_OFFSET);
      const end = chunk.indexOf(END_OF_HEAD, start);
      if (end === -1) break;
      start = end + END_OF_HEAD.length;
    }
    return chunk;
  }
}

function connectOnce(socket: Socket): buildConnector.connector {
  let isUsed = false;
  return (_options, callback) => {
    // undici stalls if it is called back at once.
    queueMicrotask(() => {
      if (isUsed || socket.destroyed) callback(new Error('the service closed the connection'), null);
      else callback(null, socket);
      isUsed = true;
    });
  };
}

function textOf(fields: readonly (Buffer | string)[]): RawHeaders {
  const first = fields[0];
  const last = fields[fields.length - 1];
  if (typeof first !== 'object' || typeof last !== 'object' || first.buffer !== last.buffer)
    return fields.map(latin1Of);
  // They are views of the packet that was read, which is quicker to decode once than piece by piece.
  const { buffer, byteOffset: start } = first;
  const packet = latin1Of(Buffer.from(buffer, start, Math.max(last.byteOffset + last.length - start, 0)));
  return fields.map((field) => {
    if (typeof field === 'string' || field.buffer !== buffer) return latin1Of(field);
    return packet.slice(field.byteOffset - start, field.byteOffset - start + field.length);
  });
}

const latin1Of = (field: Buffer | string): string => field.toString('latin1');
