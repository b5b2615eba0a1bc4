import type { IncomingMessage } from 'node:http';
import type { Refusal } from '../common/problem-details.js';

/** Also the answer for a hidden path, which then cannot be told from one that no service has. */
export const NO_ROUTE: Refusal = { status: 404, detail: 'No service is routed at this path.' };

/** Decides on one route's requests, upgrades included, before an instance is chosen. It never rejects. */
export type Guard = (request: GuardedRequest) => Verdict | Promise<Verdict>;

export interface GuardedRequest {
  readonly message: IncomingMessage;
  /** The public path, exactly as it is matched and forwarded: dot segments resolved, nothing decoded. */
  readonly path: string;
  /** With its `?`, or empty. */
  readonly query: string;
  /** The caller, as far as trusted proxies tell. */
  readonly clientAddress: string;
  /** Reads the whole body, which the proxy then forwards byte for byte. */
  readBody(maxBytes: number): Promise<Buffer | 'too-large' | 'aborted'>;
}

export type Verdict =
  | Pass
  | { readonly action: 'refuse'; readonly refusal: Refusal }
  /** A reply with no body, such as that to a preflight. */
  | { readonly action: 'answer'; readonly status: number; readonly headers: Readonly<Record<string, string>> };

export interface Pass {
  readonly action: 'pass';
  /** Lower-case names of the client's headers that must not reach the service. */
  readonly dropRequestHeaders?: readonly string[];
  /** Lower-case names. They replace the client's, and its `Connection` list cannot strip them. */
  readonly requestHeaders?: Readonly<Record<string, string>>;
  /** Lower-case names of the service's headers that must not reach the client. */
  readonly dropResponseHeaders?: readonly string[];
  /** Lower-case names. Set on the reply, the gateway's own errors included; `vary` adds, others replace. */
  readonly responseHeaders?: Readonly<Record<string, string>>;
}
