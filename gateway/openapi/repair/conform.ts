import { isObject, type Json, type JsonObject, setOwn } from '../json.js';
import type { NodeType, Shape } from '../model/node-table.js';
import { percentEncoded } from '../pointer.js';
import { type NodeContext, report } from './node-context.js';

const TYPE_NAME = /^(?:string|number|integer|boolean|array|object)$/;

/** The value, or what it plainly means, in the shape that its field takes. Undefined if there is no such thing. */
export function conform(value: Json, shape: Shape, context: NodeContext, field: string): Json | undefined {
  if (shape === 'data') return value;
  if (typeof shape === 'string') return conformScalar(value, shape);
  if ('choice' in shape) return shape.choice.find((name) => name.toLowerCase() === String(scalar(value)).toLowerCase());
  if ('node' in shape) return conformNode(value, shape.node, context, field);
  if ('list' in shape) return conformList(Array.isArray(value) ? value : [value], shape.list, context, field);
  // PHP and Lua write an empty map as an empty list.
  if (Array.isArray(value) && value.length === 0) return {};
  return isObject(value) ? conformMap(value, shape.map, context, field) : undefined;
}

function scalar(value: Json): Json | undefined {
  return typeof value === 'object' ? undefined : value;
}

function conformScalar(value: Json, shape: 'string' | 'url' | 'boolean' | 'number' | 'count'): Json | undefined {
  if (typeof value === 'object') return undefined;
  const text = String(value);
  if (shape === 'string') return text;
  if (shape === 'url') return urlOf(text);
  if (shape === 'boolean') return /^(?:true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined;
  const number = typeof value === 'bigint' || typeof value === 'number' ? value : numberIn(text);
  if (number === undefined || !Number.isFinite(Number(number))) return undefined;
  return shape === 'number' || (number >= 0 && Number.isInteger(Number(number))) ? number : undefined;
}

function numberIn(text: string): number | bigint | undefined {
  if (!/^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(text)) return undefined;
  return /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text);
}

/** Percent-encodes what RFC 3986 does not allow. */
export function urlOf(text: string): string {
  const [, ipv6Origin = '', rest = ''] = /^(\w+:\/\/\[[\da-f:.]+\])?(.*)$/is.exec(text.trim()) ?? [];
  const fragmentAt = rest.indexOf('#');
  const encoded = rest.replace(/[^\w.~:/?@!$&'()*+,;=%-]|%(?![\da-f]{2})/giu, (character, at) =>
    at === fragmentAt ? character : percentEncoded(character),
  );
  return ipv6Origin + encoded;
}

function conformNode(value: Json, type: NodeType, context: NodeContext, field: string): Json | undefined {
  if (isObject(value)) return value;
  if (Array.isArray(value)) return value.length === 0 ? {} : undefined;
  if (type === 'Schema' && typeof value === 'boolean') {
    if (context.minor > 0 || field === 'additionalProperties') return value;
    return value ? {} : { not: {} };
  }
  if (value === null) return type === 'Schema' || type === 'MediaType' || type === 'Response' ? {} : undefined;
  if (type === 'Example') return { value };
  if (typeof value !== 'string') return undefined;
  if (value.startsWith('#/') && (type === 'Schema' || type === 'Response')) return { $ref: value };
  if (type === 'Schema') return TYPE_NAME.test(value) ? { type: value } : undefined;
  if (type === 'Response') return { description: value };
  if (type === 'Server' || type === 'ExternalDocs') return { url: value };
  return type === 'Tag' || type === 'License' || type === 'Contact' ? { name: value } : undefined;
}

function conformList(values: Json[], shape: Shape, context: NodeContext, field: string): Json[] {
  if (shape === 'data') return values;
  const members = values.flatMap((value) => {
    const member = value === null ? undefined : conform(value, shape, context, field);
    return member === undefined ? [] : [member];
  });
  return members.length === values.length && members.every((member, at) => member === values[at]) ? values : members;
}

function conformMap(map: JsonObject, shape: Shape, context: NodeContext, field: string): JsonObject {
  for (const key of Object.keys(map)) {
    const value = map[key] ?? null;
    const member = value === null && shape === 'string' ? '' : conform(value, shape, context, field);
    if (member === value) continue;
    const outcome = member === undefined ? 'is left out' : 'is converted';
    report(context, 'invalid-field', `"${field}.${key}" has the wrong type, and ${outcome}`);
    if (member === undefined) delete map[key];
    else setOwn(map, key, member);
  }
  return map;
}
