import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { pairsOf, type RawHeaders } from '../../common/raw-headers.js';
import { createProxyServer, type ProxyServer } from './load-http-proxy.js';
import {
  type Channel,
  MAX_REPLY_HEADER_SIZE,
  type ReplyHandler,
  type Transport,
  type UpstreamRequest,
} from './transport.js';

const NO_BYTES = Buffer.alloc(0);

export function createHttpProxyTransport(): Transport {
  const server = createProxyServer();
  return { attach: (socket, release) => new HttpProxyChannel(server, socket, release) };
}

class HttpProxyChannel implements Channel {
  readonly #server: ProxyServer;
  readonly #socket: Socket;
  /** An agent of one socket. Node's own would pool it a second time. */
  readonly #agent: object;
  #reply: IncomingMessage | undefined;
  #isIdle = false;

  constructor(server: ProxyServer, socket: Socket, release: () => void) {
    this.#server = server;
    this.#socket = socket;
    this.#agent = { keepAlive: true, addRequest: (outgoing: ClientRequest) => outgoing.onSocket(socket) };
    // Node writes a head that holds `Expect` in the socket's default encoding.
    socket.setDefaultEncoding('latin1');
    socket.on('free', () => {
      // As Node's agent does. An idle socket would otherwise keep its last request, and all that refers to, in memory.
      Reflect.set(socket, '_httpMessage', null);
      this.#reply = undefined;
      this.#isIdle = true;
      release();
    });
    // Bytes that answer no request must not be taken for the next one's reply.
    socket.on('data', () => this.#isIdle && socket.destroy());
  }

  send(request: UpstreamRequest, handler: ReplyHandler): void {
    const { method, path, headers, message, response } = request;
    const verbatim = { method, path, headers, agent: this.#agent, maxHeaderSize: MAX_REPLY_HEADER_SIZE };
    const onError = (error: Error): void => {
      if (!this.#reply?.complete) handler.onError(error);
    };
    this.#isIdle = false;
    handler.onSending();
    if (request.isWebSocket) {
      this.#openWebSocket(message, verbatim, handler, onError);
      return;
    }
    const pipe = (outgoing: ClientRequest): void => {
      this.#listen(outgoing, handler, onError);
      outgoing.on('upgrade', () => handler.onError(new Error('the service switched protocols unasked')));
      writeBody(request, outgoing);
    };
    this.#server.web(message, response, { verbatim, buffer: { pipe } }, onError);
  }

  resume(): void {
    this.#reply?.resume();
  }

  #openWebSocket(
    message: IncomingMessage,
    verbatim: object,
    handler: ReplyHandler,
    onError: (error: Error) => void,
  ): void {
    const sent: ClientRequest[] = [];
    // A service that has refused an upgrade may no longer read HTTP on that connection.
    this.#socket.prependListener('free', () => this.#socket.destroy());
    this.#server.once('proxyReqWs', (outgoing) => sent.push(outgoing));
    this.#server.ws(message, message.socket, NO_BYTES, { verbatim }, onError);
    for (const outgoing of sent) {
      // http-proxy would relay a refusal without its framing, and hang up on a client whom a retry could serve.
      outgoing.removeAllListeners('response').removeAllListeners('error').on('error', onError);
      this.#listen(outgoing, handler, onError);
      outgoing.prependListener('upgrade', (reply) => {
        message.socket.setDefaultEncoding('latin1');
        reply.headers = byName(handler.onUpgrade(reply.rawHeaders));
      });
    }
  }

  #listen(outgoing: ClientRequest, handler: ReplyHandler, onError: (error: Error) => void): void {
    // Node would drop headers past a count in silence. Their size is the limit.
    outgoing.maxHeadersCount = 0;
    outgoing.on('information', (interim) => {
      handler.onInterim(interim.statusCode, interim.statusMessage, interim.rawHeaders);
    });
    outgoing.on('response', (reply) => {
      this.#reply = reply;
      reply.on('error', onError);
      reply.on('data', (chunk: Buffer) => handler.onData(chunk) || reply.pause());
      reply.on('end', () => {
        handler.onEnd(reply.rawTrailers);
        if (!outgoing.writableFinished) this.#socket.destroy();
      });
      handler.onHead(reply.statusCode ?? 0, reply.statusMessage ?? '', reply.rawHeaders);
    });
  }
}

function writeBody({ body }: UpstreamRequest, outgoing: ClientRequest): void {
  if (body === undefined || Buffer.isBuffer(body)) {
    outgoing.end(body);
  } else {
    outgoing.flushHeaders();
    body.pipeTo(outgoing);
  }
}

function byName(headers: RawHeaders): IncomingHttpHeaders {
  const named = new Map<string, string[]>();
  for (const [name, value] of pairsOf(headers)) named.set(name, [...(named.get(name) ?? []), value]);
  return Object.fromEntries(named);
}
