import type { Socket } from 'node:net';
import { afterReads } from '../common/coalesce.js';
import { messageOf } from '../common/errors.js';
import type { RawHeaders } from '../common/raw-headers.js';
import type { RoutedRequest } from './exchange.js';
import type { BodyObserver } from './guard.js';
import { linkTunnelSockets, Reply, writeInterim } from './reply.js';
import { replyHeaders, replyTrailers } from './reply-headers.js';
import { requestHeaders, requestTrailers } from './request-headers.js';
import { withoutParameters } from './request-target.js';
import type { AttemptSpan } from './tracing/spans.js';
import type { ReplyHandler, UpstreamRequest } from './transports/transport.js';
import type { Connection } from './upstream/connection-pool.js';
import type { Call } from './upstream/ejection.js';

export interface Failure {
  /**
   * `unreachable`: no connection. `stale`: a kept connection closed before any reply. `lost`: a new one did, or the
   * reply broke off. `invalid`: the reply cannot be passed on. `timeout`: none came in time.
   */
  readonly kind: 'unreachable' | 'stale' | 'lost' | 'invalid' | 'timeout';
  readonly cause: string;
  readonly mayHaveArrived: boolean;
  readonly timedOut: boolean;
}

type OnFailure = (call: Call, failure: Failure) => void;

/** A service that ignores `Expect` waits for a body that the client holds back (RFC 9110, 10.1.1). */
const CONTINUE_AFTER = 1000;
const PLAIN_CODING = /^\s*(?:chunked|identity)\s*$/i;

/** One try of one request at one instance. */
export class Attempt implements ReplyHandler {
  readonly #onFailure: OnFailure;
  readonly #routed: RoutedRequest;
  readonly #call: Call;
  readonly #span: AttemptSpan | undefined;
  #status = 0;
  #socket: Socket | undefined;
  #connection: Connection | undefined;
  #reply: Reply | undefined;
  #observer: BodyObserver | undefined;
  #since = 0;
  #mayHaveArrived = false;
  #sendsWholeBody = false;
  #hasHeadWaited = false;
  #isPaused = false;
  #isOver = false;

  constructor(routed: RoutedRequest, call: Call, onFailure: OnFailure) {
    this.#onFailure = onFailure;
    this.#routed = routed;
    this.#call = call;
    const { span, retries } = routed.exchange;
    this.#span = span?.startAttempt(call.backend.instance, withoutParameters(routed.upstreamPath), retries);
  }

  start(now: number, mayReuse: boolean): void {
    const { body, isWebSocket, setup } = this.#routed.exchange;
    const { trust } = setup;
    const transport =
      isWebSocket || body?.isChunked || body?.expectsContinue ? setup.fallbackTransport : setup.transport;
    const { pool } = this.#call.backend;
    const kept = mayReuse && !isWebSocket ? pool.take(transport, now) : undefined;
    this.#call.backend.inFlight++;
    this.#since = now;
    if (kept === undefined) {
      const onConnected = (connection: Connection): void => {
        this.#since = performance.now();
        this.#send(connection);
      };
      this.#socket = pool.open({ transport, trust, onConnected, onError: (error) => this.onError(error) });
      return;
    }
    this.#socket = kept.socket;
    this.#connection = kept;
    // Writing in a row costs much less than writing between reads. The wait also shows whether the service has just
    // closed the connection, and lets a small body arrive whole.
    afterReads(() => this.#send(kept));
  }

  check(now: number): void {
    if (this.#isOver) return;
    const { exchange, service } = this.#routed;
    const { body, setup } = exchange;
    const { connectTimeout, responseTimeout } = setup.settings.proxy;
    if (this.#connection === undefined) {
      if (now - this.#since > connectTimeout) this.#fail('unreachable', `no connection in ${connectTimeout} ms`, true);
    } else if (this.#reply !== undefined) {
      // The head is held back for one check in case the body follows. Until it is sent, a failure can be retried.
      if (this.#hasHeadWaited) this.#write((reply) => reply.flushHead());
      this.#hasHeadWaited = true;
    } else if (!body?.awaitsClient && exchange.status === 0) {
      const waited = now - Math.max(this.#since, body?.activeAt ?? 0);
      const limit = service.settings.responseTimeout ?? responseTimeout;
      if (waited > limit) this.#fail('timeout', `no reply in ${limit} ms`, true);
      else if (waited > CONTINUE_AFTER) body?.sendContinue();
    }
  }

  cancel(failure?: Failure['kind']): void {
    const isTunnel = this.#routed.exchange.status === 101;
    if (!this.#finish(failure)) return;
    if (!isTunnel) this.#socket?.destroy();
    this.#observer?.onAbort();
  }

  onSending(): void {
    const { body } = this.#routed.exchange;
    this.#mayHaveArrived = true;
    if (body !== undefined && this.#sendsWholeBody) body.isConsumed = true;
  }

  onInterim(status: number, statusText: string, headers: RawHeaders): void {
    if (this.#isOver) return;
    const { exchange } = this.#routed;
    if (status === 100) exchange.body?.sendContinue();
    else if (status === 101) this.#fail('invalid', 'the service switched protocols unasked');
    else writeInterim(exchange, status, statusText, replyHeaders(headers, this.#routed).headers);
  }

  onHead(status: number, statusText: string, raw: RawHeaders): void {
    if (this.#isOver) return;
    const { exchange, upstream } = this.#routed;
    const headers = replyHeaders(raw, this.#routed);
    const { transferEncoding, keepAlive } = headers;
    if (status < 200 || (transferEncoding !== undefined && !PLAIN_CODING.test(transferEncoding))) {
      this.#fail('invalid', status < 200 ? `status ${status}` : 'a transfer coding other than chunked');
      return;
    }
    if (keepAlive !== undefined) this.#connection?.applyKeepAlive(keepAlive);
    this.#status = status;
    this.#call.backend.hasAnswered = true;
    upstream.ejector.recordReply(this.#call, status);
    this.#observer = exchange.verdict?.onReply?.({
      status,
      headers: headers.headers,
      instance: this.#call.backend.instance,
    });
    if (exchange.verdict?.withholdsReplyBody && status !== 204 && headers.length !== '0') {
      this.#reply = new Reply(exchange, status, statusText, { ...headers, length: '0' });
      this.#write((reply) => reply.end([]));
      // The body may never end, so it is not read.
      this.cancel();
      return;
    }
    this.#reply = new Reply(exchange, status, statusText, headers);
    if (this.#reply.isOpenEnded) this.#write((reply) => reply.flushHead());
  }

  onData(chunk: Buffer): boolean {
    this.#observer?.onData(chunk);
    if (this.#write((reply) => reply.write(chunk)) !== false) return true;
    if (!this.#isPaused) this.#routed.exchange.response.once('drain', () => this.#resume());
    this.#isPaused = true;
    return false;
  }

  onEnd(trailers: RawHeaders): void {
    this.#write((reply) => reply.end(trailers.length === 0 ? trailers : replyTrailers(trailers, this.#routed)));
    if (!this.#finish()) return;
    this.#routed.exchange.body?.discard();
    this.#observer?.onEnd();
  }

  onUpgrade(raw: RawHeaders): RawHeaders {
    const { exchange, upstream } = this.#routed;
    upstream.ejector.recordReply(this.#call, 101);
    if (this.#socket !== undefined) linkTunnelSockets(exchange, this.#socket);
    const { headers } = replyHeaders(raw, this.#routed);
    exchange.verdict?.onReply?.({ status: 101, headers, instance: this.#call.backend.instance });
    this.#span?.end({ status: 101 });
    exchange.endSpan();
    return ['Connection', 'Upgrade', 'Upgrade', 'websocket', ...headers];
  }

  onError(error: unknown): void {
    if (this.#routed.exchange.status === 101) return;
    const isStale = this.#connection?.isReused && this.#reply === undefined;
    this.#fail(this.#connection === undefined ? 'unreachable' : isStale ? 'stale' : 'lost', messageOf(error));
  }

  #send(connection: Connection): void {
    this.#connection = connection;
    if (this.#isOver) return;
    if (this.#routed.exchange.body !== undefined) connection.readBeforeFailing();
    try {
      if (connection.socket.writable) connection.channel.send(this.#request(), this);
      else this.onError(new Error('the service closed the connection'));
    } catch (error) {
      this.#fail('invalid', messageOf(error));
    }
  }

  #request(): UpstreamRequest {
    const routed = this.#routed;
    const { method, body, isWebSocket, message, response, verdict } = routed.exchange;
    const whole = body?.whole();
    this.#sendsWholeBody = whole !== undefined;
    return {
      method,
      path: routed.upstreamPath + (verdict?.query ?? routed.query),
      headers: requestHeaders(routed, this.#call.backend.authority, this.#span?.traceparent),
      body: whole ?? (body && { pipeTo: (sink) => body.pipeTo(sink, () => requestTrailers(routed)) }),
      isWebSocket,
      message,
      response,
    };
  }

  /** Node throws on an invalid header or status. That must fail this request, not the process. */
  #write<Result>(step: (reply: Reply) => Result): Result | undefined {
    if (this.#isOver || this.#reply === undefined) return undefined;
    try {
      return step(this.#reply);
    } catch (error) {
      this.#fail('invalid', messageOf(error));
      return undefined;
    }
  }

  #resume(): void {
    this.#isPaused = false;
    this.#routed.exchange.activeAt = performance.now();
    if (!this.#isOver) this.#connection?.channel.resume();
  }

  #fail(kind: Failure['kind'], cause: string, timedOut = false): void {
    if (this.#isOver) return;
    this.cancel(kind);
    this.#onFailure(this.#call, { kind, cause, mayHaveArrived: this.#mayHaveArrived, timedOut });
  }

  #finish(failure?: Failure['kind']): boolean {
    if (this.#isOver) return false;
    this.#isOver = true;
    this.#span?.end({ status: this.#status, error: failure });
    this.#call.backend.inFlight--;
    this.#routed.exchange.body?.detach();
    return true;
  }
}
