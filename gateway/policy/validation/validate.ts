import type { IncomingMessage } from 'node:http';
import { type BodySource, hasBody } from '../../common/body-source.js';
import { messageOf } from '../../common/errors.js';
import { andThen, type Eventual, mapInTurn } from '../../common/eventual.js';
import type { Refusal } from '../../common/problem-details.js';
import { namedBy } from '../../common/raw-headers.js';
import type { Problem } from '../../model/problem.js';
import type { IndexedOperation, RequestShape } from '../../openapi/operation-index.js';
import type { Match } from '../paths/matching.js';
import type { Entry } from '../paths/operation-trie.js';
import { parameterValues } from '../paths/path-template.js';
import type { Checker } from './checker.js';
import { type Content, contentOf, NO_CONTENT } from './request-body.js';
import { type FieldError, MAX_ERRORS, type Sample } from './sample.js';

interface Call {
  readonly query: string;
  readonly source: BodySource;
  /** The headers that the gateway sets, which a service may well document as required. */
  readonly claimHeaders: Readonly<Record<string, string>> | undefined;
}

/** Of checking one sample: its faults, why it could not be checked, or undefined if it is valid. */
type Outcome = FieldError[] | Refusal | undefined;

export type Validate = (matches: readonly Match[], call: Call) => Eventual<Refusal | undefined>;

const BUSY: Refusal = { status: 503, detail: 'Too many requests wait to be checked.', headers: { 'retry-after': '1' } };
const TOO_COSTLY: Refusal = { status: 400, detail: 'Checking this request against the document takes too long.' };
const UNUSABLE: Refusal = { status: 503, detail: "The service's document cannot be used to check this request." };
const STRIPPED: Refusal = { status: 400, detail: 'The Connection header must not name a Content- header.' };
const NO_HEADERS: ReadonlyMap<string, string> = new Map();
const NO_DEFINITIONS = {};
const NO_BODY: FieldError = { in: 'body', pointer: '', detail: 'is required' };

export function createValidation(
  group: string,
  checker: Checker,
  report: (problem: Problem) => void,
  lenient: boolean,
): Validate {
  function refusalFor(entry: Entry, path: string, call: Call): Eventual<Refusal | undefined> {
    const { operation, template, definitions = NO_DEFINITIONS } = entry;
    const { request: shape } = operation;
    if (!shape) return undefined;
    const { query, source, claimHeaders } = call;
    const read = hasBody(source.message) ? contentOf(source, shape, definitions, lenient) : NO_CONTENT;
    return andThen(read, (content) => {
      if ('status' in content) return content;
      const { body, form } = content;
      const { credentialKeys, readsHeaders } = factsOf(operation);
      const headers = readsHeaders ? headersOf(source.message, claimHeaders) : NO_HEADERS;
      const samples = parameterValues(template, path).map(
        (pathValues): Sample => ({ pathValues, query, headers, lenient, form, credentialKeys, body }),
      );
      // Of the ways to read a path's parameters, one that is valid will do.
      const outcomes = mapInTurn(samples, (sample) => check(entry, shape, sample, content), isFinal);
      return andThen(outcomes, (all) => {
        const outcome = isFinal(all.at(-1)) ? all.at(-1) : all[0];
        return Array.isArray(outcome) ? invalid(outcome) : outcome;
      });
    });
  }

  function check(entry: Entry, shape: RequestShape, sample: Sample, content: Content): Eventual<Outcome> {
    const { operation, definitions = NO_DEFINITIONS } = entry;
    return andThen(checker.check(group, shape, definitions, sample), (findings) => {
      if (findings === 'busy') return BUSY;
      if ('failure' in findings) {
        report(unusable(operation, findings.failure));
        return UNUSABLE;
      }
      for (const pattern of findings.ignoredPatterns) report(ignored(operation, pattern));
      if (!findings.errors) return TOO_COSTLY;
      const errors =
        content.isAbsent && shape.body?.required === true ? [...findings.errors, NO_BODY] : findings.errors;
      return errors.length === 0 ? undefined : [...errors];
    });
  }

  /** Of the operations that share one path, any will do. */
  function refusalOfMatch({ entries, path }: Match, call: Call): Eventual<Refusal | undefined> {
    const refusals = mapInTurn(entries, (entry) => refusalFor(entry, path, call));
    return andThen(refusals, (all) => (all.includes(undefined) ? undefined : all[0]));
  }

  // Every operation that the request could reach must accept it.
  return (matches, call) => {
    if (/content-/i.test(call.source.message.headers.connection ?? '')) return STRIPPED;
    const refusals = mapInTurn(matches, (match) => refusalOfMatch(match, call), Boolean);
    return andThen(refusals, (all) => all.at(-1));
  };
}

/** Only faults in fields can depend on how the path is read. */
const isFinal = (outcome: Outcome): boolean => !Array.isArray(outcome);

interface OperationFacts {
  /** The query parameters that carry API keys. */
  readonly credentialKeys: readonly string[];
  readonly readsHeaders: boolean;
}

const facts = new WeakMap<IndexedOperation, OperationFacts>();

function factsOf(operation: IndexedOperation): OperationFacts {
  const known = facts.get(operation);
  if (known) return known;
  const found = {
    credentialKeys: operation.security.flat().flatMap(({ key }) => (key?.in === 'query' ? [key.name] : [])),
    readsHeaders: operation.request?.parameters.some((each) => each.in === 'header' || each.in === 'cookie') ?? false,
  };
  facts.set(operation, found);
  return found;
}

/** Without those that `Connection` names, which never reach the service, and with those that the gateway sets. */
function headersOf({ headers }: IncomingMessage, added: Call['claimHeaders'] = {}): Map<string, string> {
  const stripped = namedBy(headers.connection);
  const kept = Object.entries(headers).filter(([name]) => !stripped?.includes(name));
  return new Map([...kept, ...Object.entries(added)].map(([name, value]) => [name, String(value)]));
}

function invalid(errors: readonly FieldError[]): Refusal {
  const more = errors.length > MAX_ERRORS ? ` The first ${MAX_ERRORS} faults are listed.` : '';
  const detail = `The request does not match the service's document.${more}`;
  return { status: 400, detail, members: { errors: errors.slice(0, MAX_ERRORS) } };
}

const ignored = ({ method, path }: IndexedOperation, pattern: string): Problem => ({
  code: 'pattern-ignored',
  message: `${method} ${path}: the pattern ${JSON.stringify(pattern.slice(0, 100))} cannot be read, so it is not checked.`,
  remedy: 'Write it as an ECMAScript regular expression.',
});

const unusable = ({ method, path }: IndexedOperation, error: unknown): Problem => ({
  code: 'schema-unusable',
  message: `${method} ${path}: requests are refused, as its schemas cannot be applied (${messageOf(error).slice(0, 200)}).`,
  remedy: 'Look for a schema that includes itself through allOf, anyOf or oneOf, or turn validateRequests off.',
});
