import { STATUS_CODES } from 'node:http';
import { DocumentError } from '../../common/errors.js';
import { isTransientStatus } from '../../common/http-client.js';
import type { Problem } from '../../model/problem.js';
import { protectedDocument } from '../../openapi/read/recognise.js';
import { NOT_FOUND } from './read-file.js';

const UNREACHABLE = 'document-unreachable';
const UNAVAILABLE = 'document-unavailable';

const TIMED_OUT = 'timed out: no complete answer within the time limit';
const REFUSED = 'the connection was refused';
const CAUSES: ReadonlyMap<string, string> = new Map([
  ['ECONNREFUSED', REFUSED],
  ['ENOTFOUND', 'the host name is unknown'],
  ['EAI_AGAIN', 'the host name could not be looked up'],
  ['EHOSTUNREACH', 'the host cannot be reached'],
  ['ENETUNREACH', 'the network cannot be reached'],
  ['ETIMEDOUT', 'the connection timed out'],
]);

/** The instance did not answer at all, so its other paths need not be tried. */
export const isUnreachable = ({ code }: Problem): boolean => code === UNREACHABLE;

export const isTimedOut = ({ code, message }: Problem): boolean => code === UNREACHABLE && message.includes(TIMED_OUT);

/** Nothing listens at the instance's address. */
export const isRefused = ({ code, message }: Problem): boolean => code === UNREACHABLE && message.endsWith(REFUSED);

/** The same request may succeed a moment later. */
export const isTransient = ({ code }: Problem): boolean => code === UNREACHABLE || code === UNAVAILABLE;

const failure = (code: string, message: string, remedy: string): DocumentError =>
  new DocumentError({ code, message, remedy });

export function badStatus(status: number): DocumentError {
  const answer = `HTTP ${status} ${STATUS_CODES[status] ?? ''}`.trim();
  if (status === 401 || status === 403) return protectedDocument(answer);
  if (isTransientStatus(status)) return failure(UNAVAILABLE, answer, "See the service's log.");
  return failure(NOT_FOUND, answer, 'Check the path of the document.');
}

export function badRedirect(what: string): DocumentError {
  const remedy = 'Serve the document from the same host and port. If that is a login page, send credentials.';
  return failure('document-redirected', `${what}, which is not followed`, remedy);
}

export function timedOut(milliseconds: number): DocumentError {
  const remedy = 'Check that the service is answering. The gateway waits as long as docs.fetchTimeout says.';
  return failure(UNREACHABLE, `${TIMED_OUT} of ${milliseconds / 1000} s`, remedy);
}

export function untrusted(why: string): DocumentError {
  const remedy = 'Check that it speaks HTTPS, and that its authority is trusted (proxy.caFile in the gateway).';
  return failure(UNREACHABLE, why, remedy);
}

export function networkFailure(reason: string): DocumentError {
  const cause = CAUSES.get(reason);
  if (cause) return failure(UNREACHABLE, cause, 'Check that the service is running, at that address and port.');
  if (/CERT|TLS|SSL|EPROTO|SIGNATURE/.test(reason)) return untrusted(`TLS failed (${reason})`);
  return failure(UNAVAILABLE, `the answer broke off or was not HTTP (${reason})`, "See the service's log.");
}
