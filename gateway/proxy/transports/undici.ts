import type { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { type buildConnector, Client, type Dispatcher } from 'undici';
import type { RawHeaders } from '../../common/raw-headers.js';
import {
  type BodyStream,
  type Channel,
  MAX_REPLY_HEADER_SIZE,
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
  // A connection still carries one request at a time. With 1, undici spends a turn of the event loop after each reply.
  pipelining: 2,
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

/** Also the handler of each of its requests. */
class UndiciChannel implements Channel, Dispatcher.DispatchHandler {
  readonly #socket: Socket;
  readonly #release: () => void;
  readonly #client: Client;
  #handler: ReplyHandler | undefined;
  #upload: { readonly source: BodyStream; readonly sink: PassThrough } | undefined;
  #controller: Dispatcher.DispatchController | undefined;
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
    if (!this.#socket.destroyed) this.#controller?.resume();
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    this.#handler?.onSending();
    this.#upload?.source.pipeTo(this.#upload.sink);
    this.#upload = undefined;
  }

  onResponseStart({ rawHeaders }: Dispatcher.DispatchController, status: number, _: unknown, statusText = ''): void {
    this.#awaitsHead = status >= 100 && status < 200;
    if (!this.#awaitsHead) this.#handler?.onHead(status, statusText, textOf(rawHeaders));
    else if (status !== DISGUISED_CONTINUE) this.#handler?.onInterim(status, statusText, textOf(rawHeaders));
    // undici takes the Content-Length that these may carry for a missing body.
    if (status === 204 || status === 304) this.#handler?.onEnd([]);
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (this.#handler?.onData(chunk) === false) controller.pause();
  }

  onResponseEnd({ rawTrailers }: Dispatcher.DispatchController): void {
    const handler = this.#handler;
    this.#handler = undefined;
    this.#controller = undefined;
    // undici takes a reset for the end of a body that has no framing.
    if (this.#socket.errored) handler?.onError(this.#socket.errored);
    else handler?.onEnd(textOf(rawTrailers));
    if (this.#socket.writableLength === 0) this.#release();
    else this.#socket.destroy();
  }

  onResponseError(_: unknown, error: Error): void {
    this.#handler?.onError(error);
  }

  /** undici destroys a stream that it could not send, which must not be the client's. */
  #standInFor(source: BodyStream): PassThrough {
    this.#upload = { source, sink: new PassThrough() };
    return this.#upload.sink;
  }

  /** undici hangs up on a 100 that it did not ask for, which a client must accept (RFC 9110, 15.2), so it is shown a 199. */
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

function textOf(fields: Dispatcher.DispatchController['rawHeaders']): RawHeaders {
  return Array.isArray(fields) ? fields.map((field) => field.toString('latin1')) : [];
}
