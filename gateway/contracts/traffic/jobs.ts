// These run in the thread pool. A thread keeps the documents that it has read lately, with their compiled schemas.
import { resourceLimits } from 'node:worker_threads';
import zlib from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { digestOfText } from '../../common/bytes.js';
import { DECOMPRESSORS } from '../../common/content-coding.js';
import { DocumentError } from '../../common/errors.js';
import { getOwn, type Json, type JsonObject, objectOf } from '../../openapi/json.js';
import { documentedType, isJsonType } from '../../openapi/model/media-type.js';
import { type DocumentedOperation, operationsOf, resolvedParameters } from '../../openapi/model/operations.js';
import { type SchemaView, viewOf } from '../../openapi/model/schema.js';
import { walkerOf } from '../../openapi/model/walk.js';
import { dereference, keysIn } from '../../openapi/pointer.js';
import { keepingDeepReferences } from '../../openapi/references/relink.js';
import { upgradeInPlace } from '../../openapi/repair/upgrade.js';
import { decodeText } from '../../openapi/text/decode.js';
import { fromJson, toJson } from '../../openapi/text/json-text.js';
import { Budget } from '../../openapi/validation/budget.js';
import { createValidator, type Validator } from '../../openapi/validation/validator.js';
import { isRequiredIn, memberOf } from '../../policy/observing/folding.js';
import { type Fault, MAX_SAMPLE_BYTES, type ReplySample } from '../../policy/observing/observations.js';
import { type BodyFault, createFieldFinder, type FieldFinder, mismatchesIn } from './body-faults.js';
import { operationKeyOf } from './findings.js';

export interface RevisionDocuments {
  readonly digest: string;
  /** Mounted and gzipped. */
  readonly documents: readonly Uint8Array[];
}

/** `dropped` if it could not be done within the limits. */
export type CheckResult = readonly Fault[] | 'dropped';

interface Contract extends DocumentedOperation {
  readonly document: JsonObject;
  readonly validator: Validator;
  readonly fields: FieldFinder;
}

const TIME_FOR_ONE = 2000;
/** After so long, a job goes on only with the replies that are the first of their kind. */
const TIME_FOR_SAMPLE = 1000;
/** Of documents' text, which takes about eight times as much once it is parsed: a quarter of the thread's heap. */
const CACHED_BYTES = ((resourceLimits.maxOldGenerationSizeMb ?? 256) / 32) * 2 ** 20;
const BYTES_OF_COMPILED = 32 * 1024;

const walkSchemas = walkerOf('Schema');
const cache = new LRUCache<string, ReadonlyMap<string, Contract>>({ maxSize: CACHED_BYTES });

/** By `operationKeyOf`. */
function contractsOf({ digest, documents }: RevisionDocuments): ReadonlyMap<string, Contract> {
  const cached = cache.get(digest);
  if (cached) return cached;
  const texts = documents.map((bytes) => zlib.gunzipSync(bytes).toString());
  const all = texts.flatMap((text) => {
    const document = objectOf(fromJson(text, Number.POSITIVE_INFINITY));
    upgradeInPlace(document);
    keepingDeepReferences(document, () => walkSchemas(document, allowOverlap));
    const tools = {
      validator: createValidator(document, { direction: 'response' }),
      fields: createFieldFinder(document),
    };
    return operationsOf(document).map((each) => ({ ...each, ...tools, document, method: each.method.toUpperCase() }));
  });
  const contracts = new Map(all.reverse().map((contract) => [operationKeyOf(contract), contract]));
  const size = texts.reduce((sum, { length }) => sum + length, BYTES_OF_COMPILED);
  cache.set(digest, contracts, { size: Math.min(size, CACHED_BYTES) });
  return contracts;
}

/** Generators write `oneOf` for subtypes that overlap, so a reply that fits several is no finding. */
function allowOverlap(schema: JsonObject): void {
  if (!schema.oneOf || schema.anyOf) return;
  schema.anyOf = schema.oneOf;
  delete schema.oneOf;
}

function responseOf({ document, operation }: Contract, status = 0): JsonObject | undefined {
  const responses = objectOf(operation.responses);
  return dereference(document, responses[status] ?? responses[`${Math.floor(status / 100)}XX`] ?? responses.default);
}

const schemaIn = (holder: JsonObject | undefined, mediaType = ''): Json | undefined =>
  objectOf(getOwn(objectOf(holder?.content), mediaType)).schema;

/** A result for each sample, and the time that they took. */
export async function checkReplies(input: { revision: RevisionDocuments; samples: readonly ReplySample[] }): Promise<{
  results: CheckResult[];
  milliseconds: number;
}> {
  const start = performance.now();
  const contracts = contractsOf(input.revision);
  const deadline = performance.now() + TIME_FOR_SAMPLE;
  const results: CheckResult[] = [];
  for (const sample of input.samples) {
    const contract = contracts.get(operationKeyOf(sample));
    const isChecked = contract && (sample.isFirst || performance.now() <= deadline);
    // An error may quote the body, so it is not passed on.
    results.push(isChecked ? await checkReply(contract, sample).catch(() => 'dropped' as const) : 'dropped');
  }
  return { results, milliseconds: performance.now() - start };
}

async function checkReply(contract: Contract, { method, path, status, body }: ReplySample): Promise<CheckResult> {
  const response = responseOf(contract, status);
  if (!response)
    return [{ kind: 'undocumented-status', method, path, status, message: `status ${status} is not documented` }];
  const types = Object.keys(objectOf(response.content));
  const mediaType = body && (documentedType(body.contentType, types) ?? types.find(isJsonType));
  const schema = schemaIn(response, mediaType);
  if (!body || schema === undefined || isSentAsItIs(viewOf(contract.document, [schema]), mediaType)) return [];
  const faults = bodyFaults(contract, schema, decodeText(await decompressed(body.bytes, body.encoding)), status);
  return faults.map((fault) => ({ ...fault, method, path, status, mediaType }));
}

/** A file, or one of Spring's Strings, which it documents under any type and labels as whatever the client accepts. */
function isSentAsItIs({ parts, types }: SchemaView, mediaType = ''): boolean {
  const isFile = parts.some(({ format, contentMediaType }) => format === 'binary' || contentMediaType);
  return isFile || (mediaType.startsWith('*/*') && types.has('string'));
}

function bodyFaults(
  { document, validator, fields }: Contract,
  schema: Json,
  text: string,
  status: number,
): BodyFault[] {
  const view = viewOf(document, [schema]);
  const value = parsed(text);
  if (value === undefined) {
    if (view.types.has('string') || view.types.size === 0) return [];
    return [{ kind: 'response-mismatch', pointer: '', keyword: 'type', message: 'must be valid JSON' }];
  }
  const budget = Budget.forText(text.length, TIME_FOR_ONE);
  const mismatches = mismatchesIn(value, view, validator.compile(schema)(value, budget));
  // Frameworks add fields to their errors, as FastAPI does with `input`.
  return status >= 400 ? mismatches : [...mismatches, ...fields.undocumentedIn(value, view, budget)];
}

function parsed(text: string): Json | undefined {
  try {
    return fromJson(text);
  } catch (error) {
    if (error instanceof DocumentError && error.problem.code === 'document-syntax') return undefined;
    throw error;
  }
}

async function decompressed(bytes: Uint8Array, encoding: string): Promise<Uint8Array> {
  const options = { maxOutputLength: MAX_SAMPLE_BYTES };
  if (encoding === '' || encoding === 'identity') return bytes;
  const decompress = DECOMPRESSORS.get(encoding);
  if (decompress) return decompress(bytes, options);
  // Only newer releases of Node have it.
  if (encoding === 'zstd' && 'zstdDecompressSync' in zlib && typeof zlib.zstdDecompressSync === 'function') {
    return zlib.zstdDecompressSync(bytes, options);
  }
  throw new Error('The content coding is unknown.');
}

/**
 * For each fault, a digest of the claim that it contradicts, or undefined if the revision makes no such claim.
 * No reply is kept, so comparing these is how a new revision is found to settle a finding.
 */
export function claimsOf(input: { revision: RevisionDocuments; faults: readonly Fault[] }): (string | undefined)[] {
  const contracts = contractsOf(input.revision);
  return input.faults.map((fault) => {
    const claim = claimOf(fault, contracts);
    return claim === false ? undefined : digestOfText(toJson(claim)).slice(0, 12);
  });
}

function claimOf(fault: Fault, contracts: ReadonlyMap<string, Contract>): Json {
  if (fault.kind === 'undocumented-operation') return ![...contracts.values()].some((each) => covers(each, fault));
  const contract = contracts.get(operationKeyOf(fault));
  if (!contract) return false;
  if (fault.kind === 'deprecated-called') return contract.operation.deprecated === true;
  if (fault.kind === 'undocumented-status') return !responseOf(contract, fault.status);

  const holder =
    fault.kind === 'request-mismatch' ? requestPartOf(contract, fault) : responseOf(contract, fault.status);
  if (!holder) return false;
  const mediaType = fault.mediaType ?? Object.keys(objectOf(holder.content)).find(isJsonType);
  const root = viewOf(contract.document, [holder.schema ?? schemaIn(holder, mediaType)]);
  const keys = keysIn(fault.pointer ?? '');
  const [parent, name = ''] = [keys.slice(0, -1).reduce(memberOf, root), keys.at(-1)];
  if (fault.kind === 'undocumented-field') return !contract.fields.allows(parent, name);
  if (fault.keyword === 'required') return isRequiredIn(parent, name);
  const assertions = assertionsOf(keys.reduce(memberOf, root), fault.keyword);
  if (fault.keyword !== undefined) return assertions;
  return [assertions, isRequiredIn(parent, name), holder.required === true, Object.keys(objectOf(holder.content))];
}

function covers({ method, path }: Contract, fault: Fault): boolean {
  const [documented, called] = [path.replace(/\/$/, '').split('/'), fault.path.split('/')];
  const fits = (segment: string, at: number): boolean => segment.includes('{') || segment === called[at];
  return method === fault.method && documented.length === called.length && documented.every(fits);
}

function requestPartOf(contract: Contract, fault: Fault): JsonObject | undefined {
  if (fault.name === undefined) return dereference(contract.document, contract.operation.requestBody);
  return resolvedParameters(contract.document, contract).find((one) => one.in === fault.in && one.name === fault.name);
}

const ASSERTION = /^(?:enum|const|format|pattern|multipleOf|uniqueItems|(?:exclusiveM|m)(?:in|ax).*)$/;

function assertionsOf({ types, parts, propertyNames }: SchemaView, keyword: string | undefined): Json {
  const stated = parts.flatMap((part) => Object.entries(part)).filter(([key]) => ASSERTION.test(key));
  const texts = stated.flatMap(([key, value]) => (key === (keyword ?? key) ? `${key} ${toJson(value ?? null)}` : []));
  return [[...types].sort(), texts.sort(), keyword === 'anyOf' && [...propertyNames].sort()];
}
