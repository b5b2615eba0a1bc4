import { STATUS_CODES } from 'node:http';

export const PROBLEM_CONTENT_TYPE = 'application/problem+json';

/** An answer that the gateway gives in its own name. It must reveal no internal address. */
export interface Refusal {
  readonly status: number;
  readonly detail: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Extension members (RFC 9457, 3.2), such as the `errors` of a failed validation. */
  readonly members?: Readonly<Record<string, unknown>>;
}

export interface RequestIds {
  readonly traceId: string;
  readonly requestId: string;
}

/** The RFC 9457 body. */
export function problemBody({ status, detail, members }: Refusal, { traceId, requestId }: RequestIds): string {
  const title = STATUS_CODES[status];
  return JSON.stringify({ type: 'about:blank', title, status, detail, ...members, traceId, requestId });
}
