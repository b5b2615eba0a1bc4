import { type IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Refusal } from '../../common/problem-details.js';
import type { Settings } from '../../config/settings.js';
import { rawAnswer } from './parser-errors.js';
import { InboundMessage, watchForUnparsedBytes } from './upgrade-offers.js';

/** A request that is being handled. */
export interface OpenRequest {
  readonly message: IncomingMessage;
  readonly response: ServerResponse;
  readonly status: number;
  check(now: number): void;
  refuseAndClose(refusal: Refusal): void;
  cut(): void;
  close(): void;
}

export interface ListenerState {
  settings: Settings;
  isDraining: boolean;
  handle(message: IncomingMessage, response: ServerResponse, isWebSocket: boolean): OpenRequest;
}

const MAX_PIPELINED = 1000;
/** How long a client may go on sending after its last answer. */
const LINGER = 5000;
/** While draining: how long an idle connection may take to send its first request or finish a head, and to begin a further one. */
const FIRST_REQUEST_GRACE = 1000;
const NEXT_REQUEST_GRACE = 100;
const UNPARSED: Refusal = {
  status: 400,
  detail: 'What follows an Upgrade offer is not valid HTTP/1.1, or is pipelined.',
};

/** A client's connection. Its requests are handled one at a time, so pipelining multiplies no load (RFC 9112, 9.3.2). */
export class ClientConnection {
  readonly #socket: Socket;
  readonly #state: ListenerState;
  readonly #waiting: (() => void)[] = [];
  #current: OpenRequest | undefined;
  #latest: IncomingMessage | undefined;
  #idleSince = performance.now();
  #bytesAnswered = 0;
  #isUsed = false;
  #hasOfferedUpgrade = false;
  #isBroken = false;

  constructor(socket: Socket, state: ListenerState) {
    this.#socket = socket;
    this.#state = state;
    // Node calls this after a last answer. To close on unread bytes would reset the connection (RFC 9112, 9.6).
    const destroySoon = socket.destroySoon.bind(socket);
    socket.destroySoon = () => (this.#latest?.complete === false ? socket.end() : destroySoon());
    socket.on('close', () => {
      this.#waiting.length = 0;
      this.#closeCurrent();
    });
  }

  accept(message: IncomingMessage, response: ServerResponse): void {
    this.#latest = message;
    if (!this.#hasOfferedUpgrade && message instanceof InboundMessage && message.offersUpgrade) {
      this.#hasOfferedUpgrade = true;
      watchForUnparsedBytes(this.#socket, () => this.reject(UNPARSED));
    }
    if (this.#current === undefined && this.#waiting.length === 0) this.#begin(message, response, false);
    else if (this.#waiting.push(() => this.#begin(message, response, false)) > MAX_PIPELINED) this.#socket.destroy();
  }

  /** After an upgrade Node no longer manages the socket, so its events and the response are handled here. */
  acceptUpgrade(message: IncomingMessage, head: Buffer): void {
    const socket = this.#socket;
    socket.on('error', () => socket.destroy());
    socket.on('end', () => this.#current?.status === 101 || socket.destroy());
    socket.on('drain', () => this.#current?.response.emit('drain'));
    if (head.length > 0) socket.unshift(head);
    this.#enqueue(() => {
      // After a last answer, the socket may be held by the response to a request that was dropped.
      if (!socket.writable) return;
      const response = new ServerResponse(message);
      response.shouldKeepAlive = false;
      response.assignSocket(socket);
      response.on('finish', () => socket.destroySoon());
      this.#begin(message, response, message.method === 'GET');
    });
  }

  /** For a parser error. Requests before a malformed head are still answered. */
  reject(refusal: Refusal): void {
    if (this.#isBroken) return;
    this.#isBroken = true;
    const latest = this.#latest;
    if (latest === undefined || latest.complete) this.#enqueue(() => this.#endWith(rawAnswer(refusal)));
    else if (this.#current?.message === latest) this.#current.refuseAndClose(refusal);
    else if (this.#current === undefined) this.#socket.end();
    else this.cut();
  }

  check(now: number): void {
    if (this.#current !== undefined) this.#current.check(now);
    else if (now - this.#idleSince >= this.#idleLimit()) this.#socket.destroy();
  }

  drain(): void {
    if (this.#current !== undefined) this.#current.response.shouldKeepAlive = false;
    else if (this.#isHeadArriving()) this.#idleSince = performance.now();
    else this.check(performance.now());
  }

  cut(): void {
    this.#current?.cut();
    this.#socket.destroy();
  }

  #isHeadArriving(): boolean {
    return this.#latest === undefined && this.#socket.bytesRead > this.#bytesAnswered;
  }

  #idleLimit(): number {
    const { isDraining, settings } = this.#state;
    if (isDraining) return this.#isUsed && !this.#isHeadArriving() ? NEXT_REQUEST_GRACE : FIRST_REQUEST_GRACE;
    if (this.#isBroken || this.#socket.writableEnded) return LINGER;
    // Until the first request, Node's limit on the headers applies.
    return this.#isUsed ? settings.listener.keepAliveTimeout : Number.POSITIVE_INFINITY;
  }

  #endWith(answer: string): void {
    this.#idleSince = performance.now();
    if (this.#socket.writable) this.#socket.end(answer);
  }

  #enqueue(step: () => void): void {
    if (this.#current === undefined && this.#waiting.length === 0) step();
    else this.#waiting.push(step);
  }

  #begin(message: IncomingMessage, response: ServerResponse, isWebSocket: boolean): void {
    if (!this.#socket.writable) return;
    this.#isUsed = true;
    if (this.#state.isDraining) response.shouldKeepAlive = false;
    response.on('finish', this.#onFinish);
    this.#current = this.#state.handle(message, response, isWebSocket);
  }

  readonly #onFinish = (): void => {
    this.#closeCurrent();
    this.#idleSince = performance.now();
    this.#bytesAnswered = this.#socket.bytesRead;
    if (this.#latest?.complete) this.#latest = undefined;
    this.#waiting.shift()?.();
  };

  #closeCurrent(): void {
    this.#current?.close();
    this.#current = undefined;
  }
}
