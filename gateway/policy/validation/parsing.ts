import { isObject, type Json } from '../../openapi/json.js';
import { boundaryOf } from '../../openapi/model/media-type.js';
import { type Pairs, splitPair } from '../../openapi/model/parameter-styles.js';
import { segmentsOf } from '../../openapi/path-pattern.js';
import { fromJson } from '../../openapi/text/json-text.js';
import type { Sample } from './sample.js';

const MAX_DEPTH = 100;

export function parseJsonBody(text: string): { value: Json } | { fault: string } {
  const { depth, keys } = measure(text);
  if (depth > MAX_DEPTH) return { fault: `must not be nested more than ${MAX_DEPTH} levels deep` };
  let value: Json;
  try {
    value = fromJson(text);
  } catch {
    return { fault: 'must be valid JSON' };
  }
  // Parsers differ on which of two equal keys counts, so the service might read the value that was not checked.
  return keysIn(value) === keys ? { value } : { fault: 'must not have the same key twice in one object' };
}

function measure(text: string): { depth: number; keys: number } {
  let level = 0;
  let depth = 0;
  let keys = 0;
  let isInString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === '\\' ? 1 : 0;
    else if (character === ':') keys++;
    else if (character === '{' || character === '[') depth = Math.max(depth, ++level);
    else if (character === '}' || character === ']') level--;
  }
  return { depth, keys };
}

function keysIn(value: Json | undefined): number {
  if (typeof value !== 'object' || value === null) return 0;
  const members = Object.values(value);
  return members.reduce<number>((keys, member) => keys + keysIn(member), isObject(value) ? members.length : 0);
}

/** Of a query without its `?`, or of a URL-encoded form. */
export const pairsIn = (text: string): Pairs => segmentsOf(text, '&').map(splitPair);

/** A form's fields, as a query would hold them. A file stands as its name. */
export function fieldsIn(form: Sample['form']): Pairs {
  if (form?.text === undefined) return [];
  const boundary = boundaryOf(form.contentType);
  if (boundary === undefined) return pairsIn(form.text);
  return form.text.split(`--${boundary}`).flatMap((part): Pairs => {
    const end = part.indexOf('\r\n\r\n');
    const head = part.slice(0, Math.max(end, 0));
    const name = /; *name="?([^";\r]*)/i.exec(head)?.[1];
    const value = /; *filename="?([^"\r]*)/i.exec(head)?.[1] ?? part.slice(end + 4, -2);
    return name === undefined ? [] : [[name, encodeURIComponent(value)]];
  });
}
