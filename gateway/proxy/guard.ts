import type { IncomingMessage } from 'node:http';
import type { Refusal } from '../common/problem-details.js';
import { NOT_COPIED_TO_CLIENT, type RawHeaders, withoutNames } from '../common/raw-headers.js';
import type { Instance, Route } from '../model/service.js';
import type { Caller } from './forwarded.js';

/** Also the answer for a hidden path, which then cannot be told from one that no service has. */
export const NO_ROUTE: Refusal = { status: 404, detail: 'No service is routed at this path.' };

/** Lists to which a verdict's `responseHeaders` add. They replace the service's other headers. */
const JOINED_HEADERS: readonly string[] = ['vary', 'access-control-expose-headers'];

/** Decides on one service's requests, upgrades included, before an instance is chosen. It never rejects. */
export type Guard = (request: GuardedRequest) => Verdict | Promise<Verdict>;

export interface GuardedRequest {
  readonly message: IncomingMessage;
  readonly route: Route;
  /** The public path, exactly as it is matched and forwarded: dot segments resolved, nothing decoded. */
  readonly path: string;
  /** The same path as the service receives it. */
  readonly upstreamPath: string;
  /** With its `?`, or empty. */
  readonly query: string;
  readonly caller: Caller;
  /** Reads the whole body, which the proxy then forwards byte for byte. */
  readBody(maxBytes: number): Promise<Buffer | 'too-large' | 'aborted'>;
}

export interface Verdict {
  /** Set when the gateway answers, and no instance gets the request. */
  readonly answer?: Refusal | Answer | undefined;
  /** Asked whenever an instance is chosen, for retries too. Without it, every instance is eligible. */
  readonly eligibilityOf?: ((instance: Instance) => Eligibility) | undefined;
  /** The documented path of the operation that is called, such as `/shop/items/{id}`. */
  readonly operationPath?: string | undefined;
  /** Replaces the query that the service gets. With its `?`, or empty. */
  readonly query?: string | undefined;
  /** A body that grows past this is answered with 413, and the request to the service is aborted. */
  readonly maxBodyBytes?: number | undefined;
  /** Lower-case names of the client's headers that must not reach the service. */
  readonly dropRequestHeaders?: readonly string[] | undefined;
  /** Lower-case names. They replace the client's, and its `Connection` list cannot strip them. */
  readonly requestHeaders?: Readonly<Record<string, string>> | undefined;
  /** The client gets the head of the service's reply, with an empty body. */
  readonly withholdsReplyBody?: boolean | undefined;
  /** Lower-case names of the service's headers that must not reach the client. */
  readonly dropResponseHeaders?: readonly string[] | undefined;
  /** Lower-case names. Set on the reply, the gateway's own errors included; See JOINED_HEADERS. */
  readonly responseHeaders?: Readonly<Record<string, string>> | undefined;
  /** Sees each final head before it is written, the gateway's own too, and may add headers. It never throws. */
  onReply?(head: ReplyHead): BodyObserver | undefined;
}

/** A reply that is no problem document, such as that to a preflight. */
export interface Answer {
  readonly status: number;
  /** A list is sent as one header for each value. Framing and hop-by-hop headers are left out. */
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
  readonly body?: Buffer | string | undefined;
}

export const noHealthyInstance = (group: string): Refusal => ({
  status: 503,
  detail: `The service "${group}" has no healthy instance.`,
  headers: { 'Retry-After': '1' },
});

export const bodyTooLarge = (maxBytes: number): Refusal => ({
  status: 413,
  detail: `The body of the request is larger than the limit of ${maxBytes} bytes.`,
});

/** A `standby` instance gets the request only when no `eligible` one can be reached. */
export type Eligibility = 'eligible' | 'standby' | 'barred';

export interface ReplyHead {
  readonly status: number;
  /** Without framing headers. */
  readonly headers: RawHeaders;
  /** Undefined for the gateway's own answer. */
  readonly instance: Instance | undefined;
}

/** Reads along as a service's body passes. It cannot hold the body up, and never throws. */
export interface BodyObserver {
  onData(chunk: Buffer): void;
  /** Only for a body that came whole. */
  onEnd(): void;
  /** For one that did not: it broke off, or the client left. */
  onAbort(): void;
}

/** For an answer in the gateway's own name. */
export function answerHeaders(headers: Answer['headers'], verdict: Verdict | undefined): RawHeaders {
  const raw = Object.entries(headers).flatMap(([name, values]) => [values].flat().flatMap((value) => [name, value]));
  return withGuardHeaders(
    withoutNames(raw, (name) => NOT_COPIED_TO_CLIENT.has(name)),
    verdict,
  );
}

export function withGuardHeaders(headers: RawHeaders, verdict: Verdict | undefined): RawHeaders {
  if (verdict?.responseHeaders === undefined && verdict?.dropResponseHeaders === undefined) return headers;
  const { dropResponseHeaders: dropped = [], responseHeaders: added = {} } = verdict;
  const kept = withoutNames(headers, (name) => dropped.includes(name) || Object.hasOwn(added, name));
  for (const [name, value] of Object.entries(added)) {
    const isJoined = JOINED_HEADERS.includes(name) && !dropped.includes(name);
    const theirs = isJoined ? withoutNames(headers, (other) => other !== name).filter((_, index) => index % 2) : [];
    kept.push(name, [...theirs, value].join(', '));
  }
  return kept;
}
