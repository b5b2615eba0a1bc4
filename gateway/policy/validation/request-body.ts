import { type BodySource, decompressed } from '../../common/body-source.js';
import type { Refusal } from '../../common/problem-details.js';
import { getOwn, type JsonObject, objectEntries, objectOf } from '../../openapi/json.js';
import { documentedType, essenceOf, FORM, isJsonType, parametersOf } from '../../openapi/model/media-type.js';
import { hasFileField, viewOf } from '../../openapi/model/schema.js';
import type { RequestShape } from '../../openapi/operation-index.js';
import type { Sample } from './sample.js';

/** `unchecked` is a body that is not JSON, or that the document says nothing of. */
type Body = NonNullable<Sample['body']> | 'absent' | 'unchecked' | Refusal;

/** What a request's body adds to its sample. */
export interface Content extends Pick<Sample, 'body' | 'form'> {
  readonly isAbsent: boolean;
}

export const NO_CONTENT: Content = { body: undefined, form: undefined, isAbsent: true };

const MULTIPART = 'multipart/form-data';

const isForm = (mediaType: string): boolean => [FORM, MULTIPART].includes(essenceOf(mediaType));

/** For a request that has a body. */
export async function contentOf(
  source: BodySource,
  shape: RequestShape,
  definitions: JsonObject,
  lenient: boolean,
): Promise<Content | Refusal> {
  const isChecked = shape.body && !(lenient && isMisdocumented(source, shape, definitions));
  const body = isChecked ? await bodyOf(source, shape.body, definitions) : 'unchecked';
  if (typeof body === 'object' && 'status' in body) return body;
  const form = lenient ? await formOf(source, shape) : undefined;
  if (form && 'status' in form) return form;
  return { body: typeof body === 'object' ? body : undefined, form, isAbsent: body === 'absent' };
}

async function bodyOf(source: BodySource, requestBody: JsonObject, definitions: JsonObject): Promise<Body> {
  const { message } = source;
  const content = objectOf(requestBody.content);
  const types = Object.keys(content);
  if (types.length === 0) return 'unchecked';
  const given = message.headers['content-type'] ?? 'application/octet-stream';
  const mediaType = documentedType(given, types);
  if (mediaType === undefined) {
    const isEmpty = message.headers['content-length'] === undefined && (await isEmptyStream(source));
    return isEmpty ? 'absent' : { status: 415, detail: `The Content-Type must be one of: ${types.join(', ')}.` };
  }
  const { schema } = objectOf(getOwn(content, mediaType));
  if (!isJsonType(given) && !isReadAsJson(given, mediaType, viewOf({ $defs: definitions }, [schema]).types))
    return 'unchecked';
  const text = await textOf(source, given);
  if (typeof text !== 'string') return text;
  return text === '' ? 'absent' : { mediaType, text };
}

async function isEmptyStream(source: BodySource): Promise<boolean> {
  const bytes = await source.read();
  return Buffer.isBuffer(bytes) && bytes.length === 0;
}

/** A service that takes an object under a wildcard type parses JSON, whatever the request calls it. */
function isReadAsJson(given: string, mediaType: string, types: ReadonlySet<string>): boolean {
  const hasOwnSyntax = /^[^;]*(?:xml|yaml|form-urlencoded|multipart\/)/i.test(given);
  return mediaType.includes('*') && !hasOwnSyntax && (types.has('object') || types.has('array'));
}

async function textOf(source: BodySource, contentType: string): Promise<string | Refusal> {
  // Parsed piece by piece, because services differ on which of two charsets counts.
  const parameters = contentType.split(/(?=;)/).flatMap(parametersOf);
  const charsets = parameters.filter((parameter) => parameter.startsWith('charset'));
  const isLatin1 = charsets.join() === 'charset=iso-8859-1';
  if (!isLatin1 && !charsets.every((charset) => /^charset=(?:utf-?8|us-ascii)$/.test(charset))) {
    return { status: 415, detail: 'A JSON body must be in UTF-8.' };
  }
  const bytes = await decompressed(source);
  if (!Buffer.isBuffer(bytes)) return bytes;
  try {
    return isLatin1 ? bytes.toString('latin1') : new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return { status: 400, detail: 'The body is not valid UTF-8.' };
  }
}

/** Whether the body is a form documented as the other kind of form, or an upload or text documented as JSON. */
function isMisdocumented({ message }: BodySource, { body }: RequestShape, definitions: JsonObject): boolean {
  const given = message.headers['content-type'] ?? 'application/octet-stream';
  const content = objectEntries(body?.content);
  const types = content.map(([type]) => type);
  if (documentedType(given, types)) return false;
  if (isForm(given) && types.some(isForm)) return true;
  const schemas = content.filter(([type]) => isJsonType(type)).map(([, { schema }]) => schema);
  const view = viewOf({ $defs: definitions }, schemas);
  return [...view.types].join() === 'string' || (essenceOf(given) === MULTIPART && hasFileField(view));
}

/** The body, if it is a form that could hold the operation's query parameters. */
async function formOf(source: BodySource, { parameters }: RequestShape): Promise<Sample['form'] | Refusal> {
  const contentType = source.message.headers['content-type'] ?? '';
  const hasQuery = parameters.some((parameter) => parameter.in === 'query');
  if (!hasQuery || !isForm(contentType)) return undefined;
  const bytes = await decompressed(source);
  if (Buffer.isBuffer(bytes)) return { contentType, text: bytes.toString() };
  return bytes.status === 413 ? { contentType } : bytes;
}
