import type { IncomingMessage } from 'node:http';
import { type BodySource, decompressed, hasBody } from '../../common/body-source.js';
import { percentDecoded } from '../../common/percent-decoding.js';
import type { Refusal } from '../../common/problem-details.js';

const OVERRIDE_HEADER = /^x[-_.](?:http[-_.]method(?:[-_.]override)?|method[-_.]override)$/;
/** In any encoding. PHP turns a leading dot into an underscore, and `_method[]` is a list to Express. */
const OVERRIDE_FIELD = new RegExp(
  '(?:^|[&;])(?:\\+|%20)*(?:[_.]|%5f|%2e)' +
    '(?:m|%[46]d)(?:e|%[46]5)(?:t|%[57]4)(?:h|%[46]8)(?:o|%[46]f)(?:d|%[46]4)' +
    '(?:(?:\\[|%5b)[^=&;]*)?=([^&;]*)',
  'gi',
);
/** Every text that OVERRIDE_FIELD matches has one of these. */
const MAY_OVERRIDE = /[_.%]/;
const MAX_METHODS = 16;
const MAX_VALUE_LENGTH = 100;

/** The methods that a service could take a request for; the first is its own. */
export function methodsOf(
  { method = 'GET', headers }: Pick<IncomingMessage, 'method' | 'headers'>,
  query: string,
): string[] {
  const named = MAY_OVERRIDE.test(query) ? overridesInForm(query.slice(1)) : [];
  for (const name in headers) {
    if (name[0] === 'x' && OVERRIDE_HEADER.test(name)) named.push(String(headers[name]));
  }
  // WebSocket servers look at the path and often not at the method.
  if (headers.upgrade !== undefined && /websocket/i.test(headers.upgrade)) named.push('GET');
  return named.length === 0 ? [method] : withOverrides([method], named);
}

export function withOverrides(methods: readonly string[], named: readonly string[]): string[] {
  const words =
    named
      .join()
      .toUpperCase()
      .match(/[A-Z-]+/g) ?? [];
  const all = [...new Set([...methods, ...words])];
  return all.length > MAX_METHODS ? [...new Set([...methods, ...EVERY_METHOD])] : all;
}

/** `-` stands for any method that no document lists. */
export const EVERY_METHOD = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE', 'QUERY', '-'];

/** The values of `_method` in a query or a URL-encoded body. */
export function overridesInForm(form: string): string[] {
  const values: string[] = [];
  // Nearly every request has none, and matchAll would compile a copy of the pattern for each.
  if (form.search(OVERRIDE_FIELD) === -1) return values;
  for (const [, value = ''] of form.matchAll(OVERRIDE_FIELD)) {
    if (values.length > MAX_METHODS || value.length > MAX_VALUE_LENGTH) return [...EVERY_METHOD];
    values.push(percentDecoded(value));
  }
  return values;
}

export function overridesInMultipart(body: string): string[] {
  const parts = body.matchAll(
    /name\*?\s{0,9}=[\s"]{0,9}(?:[\w-]{1,12}'')?(?:\\?[_.]|%5f)method\b(?:[\s\S]{0,300}?\n\r?\n([^\r\n]{1,40}))?/gi,
  );
  const values: string[] = [];
  for (const [, value] of parts) {
    if (value === undefined || values.length > MAX_METHODS) return [...EVERY_METHOD];
    values.push(value);
  }
  return values;
}

const URL_ENCODED = /^application\/x-www-form-urlencoded/i;
const MULTIPART = /^multipart\//i;

/** Whether the body could carry a `_method` field. Rack takes a body with no type for a form. */
export function isFormPost({ message }: BodySource): boolean {
  if (message.method !== 'POST' || !hasBody(message)) return false;
  const type = message.headers['content-type'];
  return type === undefined || URL_ENCODED.test(type) || MULTIPART.test(type);
}

/** The methods that a form names. */
export async function overridesInBody(source: BodySource, isDocumented: boolean): Promise<string[] | Refusal> {
  const type = source.message.headers['content-type'] ?? '';
  const bytes = await decompressed(source);
  if (Buffer.isBuffer(bytes)) {
    const text = bytes.toString('latin1');
    return MULTIPART.test(type) ? overridesInMultipart(text) : overridesInForm(text);
  }
  if (bytes.status !== 413 || URL_ENCODED.test(type)) return bytes;
  // A large upload cannot be held in memory. It passes unread only where the document expects a POST.
  return isDocumented ? [] : [...EVERY_METHOD];
}
