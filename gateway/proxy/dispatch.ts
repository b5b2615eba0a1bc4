import { type RequestListener, validateHeaderName, validateHeaderValue } from 'node:http';
import { messageOf } from '../common/errors.js';
import { andThen } from '../common/eventual.js';
import type { Logger } from '../common/log.js';
import type { Refusal } from '../common/problem-details.js';
import type { Route, Service } from '../model/service.js';
import { isOwnPath, upstreamPath } from '../routing/router.js';
import { forwardIfRoom, type SharedSlots } from './admission.js';
import type { Exchange, RoutedRequest } from './exchange.js';
import { bodyTooLarge, type Guard, type GuardedRequest, NO_ROUTE, type Verdict } from './guard.js';
import { protocolViolationOf } from './request-rules.js';
import { parseRequestTarget, type RequestTarget } from './request-target.js';
import type { Tracing } from './tracing/spans.js';
import type { Upstream } from './upstream/upstream.js';
import type { UpstreamTable } from './upstream/upstream-table.js';

export interface DispatchOptions {
  readonly log: Logger;
  /** Asked on every request. */
  guardFor(service: Service): Guard | undefined;
  /** Gets every request for one of the gateway's own paths. */
  readonly own: RequestListener;
  /** Set when other processes carry traffic too. */
  readonly slots?: SharedSlots | undefined;
}

const NOT_READY: Refusal = {
  status: 503,
  detail: 'The gateway has no routes yet, as it has not heard from Consul.',
  headers: { 'Retry-After': '1' },
};
const NO_ROOT: Refusal = { status: 404, detail: 'No service is routed at this path. The APIs are listed at /swagger.' };

/** Decides who answers a request: the gateway, a guard or a service. */
export function createDispatch(
  table: UpstreamTable,
  options: DispatchOptions,
  tracing: Tracing | undefined,
): (exchange: Exchange) => void {
  function dispatch(exchange: Exchange): void {
    const { message } = exchange;
    const violation = protocolViolationOf(message);
    const target = parseRequestTarget(message.url ?? '');
    if ('path' in target) exchange.path = target.path;
    if (violation !== undefined) exchange.refuseAndClose(violation);
    else if ('path' in target) route(exchange, target);
    else if (message.url === '*' && exchange.method === 'OPTIONS') exchange.answer({ status: 200, headers: {} });
    else exchange.refuse(target);
  }

  function route(exchange: Exchange, target: RequestTarget): void {
    if (target.authority !== undefined) exchange.setAuthority(target.authority);
    if (isOwnPath(target.path)) {
      serveOwnPath(exchange, target, options.own);
      return;
    }
    if (tracing !== undefined) exchange.startSpan(tracing);
    const found = table.find?.(target.path, exchange.caller.host);
    const upstream = found === undefined || found.route.withheld ? undefined : table.upstreamOf(found.service);
    if (found !== undefined && upstream !== undefined) {
      runGuard(exchange, upstream, found.route, target);
    } else if (table.find === undefined) {
      exchange.refuse(NOT_READY);
    } else {
      table.unrouted++;
      exchange.refuse(target.path === '/' ? NO_ROOT : NO_ROUTE);
    }
  }

  function runGuard(exchange: Exchange, upstream: Upstream, route: Route, { path, query }: RequestTarget): void {
    const { service } = upstream;
    const rewrite = route.rewrite ?? route;
    const prefix = (exchange.caller.prefix || exchange.setup.publicPrefix) + rewrite.prefix;
    const routed = {
      exchange,
      table,
      upstream,
      service,
      route,
      rewrite,
      prefix,
      upstreamPath: upstreamPath(route, path),
      query,
    };
    exchange.routeTo(upstream);
    const verdict = options.guardFor(service)?.(guardedRequest(routed));
    const pending = andThen(verdict, (given) => applyVerdict(given, routed, options.slots));
    pending?.catch((error: unknown) => fail(exchange, error));
  }

  function fail(exchange: Exchange, error: unknown): void {
    options.log.error({ cause: messageOf(error), ...exchange.logIds }, 'The gateway failed to handle a request');
    exchange.refuse({ status: 500, detail: 'The gateway failed to handle the request.' });
  }

  return (exchange) => {
    try {
      dispatch(exchange);
    } catch (error) {
      fail(exchange, error);
    }
  };
}

function applyVerdict(
  verdict: Verdict | undefined,
  routed: RoutedRequest,
  slots: SharedSlots | undefined,
): Promise<void> | undefined {
  const { exchange } = routed;
  if (exchange.isSettled) return undefined;
  exchange.verdict = verdict && checked(verdict);
  const answer = verdict?.answer;
  const maxBytes = verdict?.maxBodyBytes;
  if (answer !== undefined && 'detail' in answer) exchange.refuse(answer);
  else if (answer !== undefined) exchange.answer(answer);
  else if (maxBytes !== undefined)
    exchange.body?.limit(maxBytes, () => exchange.refuseAndClose(bodyTooLarge(maxBytes)));
  return exchange.isSettled ? undefined : forwardIfRoom(routed, slots);
}

/** Throws on an invalid header. Later, that would count as a failure of the instance. */
function checked(verdict: Verdict): Verdict {
  if (verdict.requestHeaders === undefined && verdict.responseHeaders === undefined) return verdict;
  for (const headers of [verdict.requestHeaders, verdict.responseHeaders]) {
    for (const name in headers) {
      validateHeaderName(name);
      validateHeaderValue(name, headers[name] ?? '');
    }
  }
  return verdict;
}

function guardedRequest({ exchange, route, upstreamPath, query }: RoutedRequest): GuardedRequest {
  const { message, path, caller, body } = exchange;
  const readBody: GuardedRequest['readBody'] = async (maxBytes) => body?.read(maxBytes) ?? Buffer.alloc(0);
  return { message, route, path, upstreamPath, query, caller, readBody };
}

function serveOwnPath(
  { message, response, ids, body, setup }: Exchange,
  target: RequestTarget,
  own: RequestListener,
): void {
  const { socket } = message;
  message.url = target.path + target.query;
  // The ids in its errors are then those in the access log.
  message.headers.traceparent = ids.traceparent;
  message.headers['x-request-id'] = ids.requestId;
  response.setHeader('X-Request-Id', ids.requestId);
  // An event stream may be idle. A client that stops reading, or stops sending its body, is cut off.
  const { proxy, listener } = setup.settings;
  response.setTimeout(body ? Math.min(listener.bodyTimeout, proxy.idleTimeout) : proxy.idleTimeout, () => {
    if (socket.writableLength > 0 || !message.complete) socket.destroy();
  });
  // Runs before the next pipelined request sets its own timeout.
  response.prependListener('finish', () => socket.setTimeout(0));
  body?.sendContinue();
  own(message, response);
}
