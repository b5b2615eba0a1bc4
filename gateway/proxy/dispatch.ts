import { type RequestListener, validateHeaderName, validateHeaderValue } from 'node:http';
import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Refusal } from '../common/problem-details.js';
import { isOwnPath } from '../routing/own-paths.js';
import type { Route } from '../routing/route.js';
import { upstreamPath } from '../routing/router.js';
import { Delivery } from './delivery.js';
import type { Exchange } from './exchange.js';
import { type Guard, type GuardedRequest, NO_ROUTE, type Pass, type Verdict } from './guard.js';
import { faultOf } from './request-rules.js';
import { parseRequestTarget, type RequestTarget } from './request-target.js';
import type { Service } from './upstream/service.js';
import type { ServiceTable } from './upstream/service-table.js';

export interface DispatchOptions {
  readonly log: Logger;
  /** Asked on every request. */
  guardFor(route: Route): Guard | undefined;
  /** Gets every request for one of the gateway's own paths. */
  readonly own: RequestListener;
}

const NOT_READY: Refusal = {
  status: 503,
  detail: 'The gateway has no routes yet, as it has not heard from Consul.',
  headers: { 'Retry-After': '1' },
};
const NO_ROOT: Refusal = { status: 404, detail: 'No service is routed at this path. The APIs are listed at /swagger.' };

/** Decides who answers a request: the gateway, a guard or a service. */
export function createDispatch(table: ServiceTable, options: DispatchOptions): (exchange: Exchange) => void {
  function dispatch(exchange: Exchange): void {
    const { message } = exchange;
    const fault = faultOf(message);
    const target = parseRequestTarget(message.url ?? '');
    if ('path' in target) exchange.path = target.path;
    if (fault !== undefined) exchange.refuseAndClose(fault);
    else if ('path' in target) route(exchange, target);
    else if (message.url === '*' && exchange.method === 'OPTIONS') exchange.answer(200, {});
    else exchange.refuse(target);
  }

  function route(exchange: Exchange, target: RequestTarget): void {
    if (target.authority !== undefined) exchange.callAt(target.authority);
    if (isOwnPath(target.path)) {
      handOver(exchange, target, options.own);
      return;
    }
    const service = table.find?.(target.path);
    if (service !== undefined) {
      admit(exchange, service, target);
    } else if (table.find === undefined) {
      exchange.refuse(NOT_READY);
    } else {
      table.unrouted++;
      exchange.refuse(target.path === '/' ? NO_ROOT : NO_ROUTE);
    }
  }

  function admit(exchange: Exchange, service: Service, target: RequestTarget): void {
    const { route } = service;
    exchange.routeTo(service);
    const verdict = options.guardFor(route)?.(guardedRequest(exchange, target));
    if (verdict instanceof Promise) {
      verdict
        .then((given) => exchange.isSettled || obey(given, exchange, service, route, target))
        .catch((error: unknown) => fail(exchange, error));
    } else {
      obey(verdict, exchange, service, route, target);
    }
  }

  function obey(
    verdict: Verdict | undefined,
    exchange: Exchange,
    service: Service,
    route: Route,
    at: RequestTarget,
  ): void {
    if (verdict?.action === 'refuse') {
      exchange.refuse(verdict.refusal);
    } else if (verdict?.action === 'answer') {
      exchange.answer(verdict.status, verdict.headers);
    } else {
      const { caller, setup } = exchange;
      const prefix = (caller.prefix || setup.publicPrefix) + route.prefix;
      const path = upstreamPath(route, at.path);
      if (verdict !== undefined) exchange.pass = checked(verdict);
      const passage = { exchange, table, service, route, prefix, upstreamPath: path, query: at.query };
      new Delivery(passage).start(performance.now());
    }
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

/** A header that cannot be written must fail here, where no instance gets the blame. */
function checked(pass: Pass): Pass {
  for (const headers of [pass.requestHeaders, pass.responseHeaders]) {
    for (const name in headers) {
      validateHeaderName(name);
      validateHeaderValue(name, headers[name] ?? '');
    }
  }
  return pass;
}

function guardedRequest({ message, caller, body }: Exchange, { path, query }: RequestTarget): GuardedRequest {
  const readBody: GuardedRequest['readBody'] = async (maxBytes) => body?.read(maxBytes) ?? Buffer.alloc(0);
  return { message, path, query, clientAddress: caller.address, readBody };
}

function handOver(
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
  // A live stream may rest, but a client may not sit on a document or on its own body.
  const { proxy, listener } = setup.settings;
  response.setTimeout(body ? Math.min(listener.bodyTimeout, proxy.idleTimeout) : proxy.idleTimeout, () => {
    if (socket.writableLength > 0 || !message.complete) socket.destroy();
  });
  // Before a pipelined request begins, and sets a time of its own.
  response.prependListener('finish', () => socket.setTimeout(0));
  body?.invite();
  own(message, response);
}
