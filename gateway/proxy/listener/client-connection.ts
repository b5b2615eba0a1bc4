import { type IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Refusal } from '../../common/problem-details.js';
import { logAccess } from '../access-log.js';
import { Exchange } from '../exchange.js';
import type { Setup } from '../setup.js';
import { rawAnswer } from './parser-errors.js';

export interface ListenerState {
  setup: Setup;
  isDraining: boolean;
  dispatch(exchange: Exchange): void;
}

const MOST_PIPELINED = 1000;
/** How long a client gets to read a last answer or, in a drain, to send the request that it connected for. */
const GRACE = 1000;

/** A client's connection. Its requests are handled one at a time, so pipelining multiplies no load (RFC 9112, 9.3.2). */
export class ClientConnection {
  readonly #socket: Socket;
  readonly #state: ListenerState;
  readonly #waiting: (() => void)[] = [];
  #current: Exchange | undefined;
  #latest: IncomingMessage | undefined;
  #idleSince = performance.now();
  #isUsed = false;
  #isBroken = false;

  constructor(socket: Socket, state: ListenerState) {
    this.#socket = socket;
    this.#state = state;
    socket.on('close', () => {
      this.#waiting.length = 0;
      this.#closeCurrent();
    });
  }

  accept(message: IncomingMessage, response: ServerResponse): void {
    this.#latest = message;
    if (this.#current === undefined && this.#waiting.length === 0) this.#begin(message, response, false);
    else if (this.#waiting.push(() => this.#begin(message, response, false)) > MOST_PIPELINED) this.#socket.destroy();
  }

  /** Node has let go of the socket, so its errors, its end and the response are ours to see to. */
  acceptUpgrade(message: IncomingMessage, head: Buffer): void {
    const socket = this.#socket;
    socket.on('error', () => socket.destroy());
    socket.on('end', () => this.#current?.status === 101 || socket.destroy());
    if (head.length > 0) socket.unshift(head);
    this.#inTurn(() => {
      const response = new ServerResponse(message);
      response.shouldKeepAlive = false;
      response.assignSocket(socket);
      socket.on('drain', () => response.emit('drain'));
      response.on('finish', () => socket.destroySoon());
      this.#begin(message, response, message.method === 'GET');
    });
  }

  /** The parser has given up. Requests that it had read whole are still answered. */
  reject(refusal: Refusal): void {
    if (this.#isBroken) return;
    this.#isBroken = true;
    if (this.#latest === undefined || this.#latest.complete) this.#inTurn(() => this.#socket.end(rawAnswer(refusal)));
    else if (this.#current?.message === this.#latest) this.#current.refuseAndClose(refusal);
    else this.#socket.destroySoon();
  }

  check(now: number): void {
    if (this.#current !== undefined) this.#current.check(now);
    else if (this.#waiting.length === 0 && now - this.#idleSince >= this.#idleLimit()) this.#socket.destroy();
  }

  drain(): void {
    if (this.#current === undefined) this.check(performance.now());
    else this.#current.response.shouldKeepAlive = false;
  }

  cut(): void {
    this.#current?.cut();
    this.#socket.destroy();
  }

  #idleLimit(): number {
    const { isDraining, setup } = this.#state;
    if (this.#isBroken) return this.#socket.writableEnded ? GRACE : 0;
    if (isDraining) return this.#isUsed ? 0 : GRACE;
    // Until the first request, Node's limit on the headers applies.
    return this.#isUsed ? setup.settings.listener.keepAliveTimeout : Number.POSITIVE_INFINITY;
  }

  #inTurn(step: () => void): void {
    if (this.#current === undefined && this.#waiting.length === 0) step();
    else this.#waiting.push(step);
  }

  #begin(message: IncomingMessage, response: ServerResponse, isWebSocket: boolean): void {
    if (!this.#socket.writable) return;
    const state = this.#state;
    const exchange = new Exchange(message, response, state.setup, isWebSocket);
    this.#current = exchange;
    this.#isUsed = true;
    if (state.isDraining) response.shouldKeepAlive = false;
    response.on('finish', this.#onFinish);
    state.dispatch(exchange);
  }

  readonly #onFinish = (): void => {
    this.#closeCurrent();
    this.#idleSince = performance.now();
    if (this.#latest?.complete) this.#latest = undefined;
    if (this.#waiting.length > 0) this.#waiting.shift()?.();
    else if (this.#state.isDraining) this.#socket.destroySoon();
  };

  #closeCurrent(): void {
    const exchange = this.#current;
    if (exchange === undefined) return;
    this.#current = undefined;
    exchange.close();
    logAccess(exchange);
  }
}
