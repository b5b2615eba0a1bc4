import { randomUUID } from 'node:crypto';
import { DocumentError } from '../../common/errors.js';
import { isObject, type Json, setOwn } from '../json.js';
import { MAX_DEPTH, PLAIN_TEXT, tooDeep } from './limits.js';

// JSON.parse and JSON.stringify know no bigint, so it passes through them as a string that no document can guess.
const MARK = `bigint-${randomUUID()}:`;
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, 'g');

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?/.source;
const LONG_INTEGER = /(?:^|[:,[])\s*-?\d{16}/;
const LARGE_EXPONENT = /\de\+?\d{3}/i;
const TOKEN = new RegExp(`[ \\t\\r\\n]*(${STRING}|${NUMBER}|true|false|null|[^])`, 'gy');

export function toJson(value: Json, indent?: number): string {
  try {
    return JSON.stringify(value, undefined, indent);
  } catch {
    const marked = JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? MARK + item : item), indent);
    return marked.replace(MARKED, '$1');
  }
}

/** Integers that a double would round become bigints. Throws a DocumentError that gives the line. */
export function fromJson(text: string, maxDepth = MAX_DEPTH): Json {
  if (Number.isFinite(maxDepth) && nestsDeeperThan(maxDepth, text)) throw tooDeep();
  const value = parse(text);
  if (LONG_INTEGER.test(text)) return restoreNumbers(parse(replaceOutsideStrings(text, NUMBER, markLongInteger)));
  return LARGE_EXPONENT.test(text) ? restoreNumbers(value) : value;
}

// Asked of the text, since JSON.parse spends many seconds and over a gigabyte on 32 MB of brackets.
function nestsDeeperThan(maxDepth: number, text: string): boolean {
  let depth = 0;
  for (let at = 0; at < text.length && depth <= maxDepth; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at);
    else depth += nestingOf(code);
  }
  return depth > maxDepth;
}

/** The offset after the bracket that closes the one at `start`. */
export function endOfValue(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at);
    else depth += nestingOf(code);
    if (depth === 0) return at + 1;
  }
  return text.length;
}

/** 1 for an opening bracket or brace, and -1 for a closing one. */
const nestingOf = (code: number): number =>
  code === 0x5b || code === 0x7b ? 1 : code === 0x5d || code === 0x7d ? -1 : 0;

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at;
}

// A pattern for a whole string would overflow the stack on one with millions of escapes.
export function replaceOutsideStrings(text: string, pattern: string, replace: (token: string) => string): string {
  let isInString = false;
  return text.replace(new RegExp(`\\\\.|"|${pattern}`, 'g'), (token) => {
    if (token === '"') isInString = !isInString;
    return isInString || token === '"' ? token : replace(token);
  });
}

/** The number that a literal stands for, as JSON can write it again. */
export function numberOf(literal: string): number | bigint {
  const value = Number(literal);
  const digits = Number.isSafeInteger(value)
    ? undefined
    : /^([-+]?\d{16,400}|0[xo][\da-f]{1,400})(?:\.0*)?$/i.exec(literal)?.[1];
  return digits === undefined ? finite(value) : BigInt(digits);
}

// .NET rounds the greatest double up, to 1.79769313486232E+308, which would be written back as null.
const finite = (value: number): number => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));

function markLongInteger(token: string): string {
  const value = token.length < 16 ? undefined : numberOf(token);
  return typeof value === 'bigint' ? `"${MARK}${value}"` : token;
}

function restoreNumbers(value: Json): Json {
  if (typeof value === 'string') return value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value;
  if (typeof value === 'number') return finite(value);
  if (typeof value !== 'object' || value === null) return value;
  if (!isObject(value)) return value.map(restoreNumbers);
  for (const key of Object.keys(value)) {
    const item = value[key] ?? null;
    const restored = restoreNumbers(item);
    if (restored !== item) setOwn(value, key, restored);
  }
  return value;
}

function parse(text: string): Json {
  try {
    return JSON.parse(text);
  } catch (error) {
    // V8 either gives a position or quotes the text.
    const [, reason, position] = /^([^"]+?)(?: in JSON)? at position (\d+)/.exec(String(error)) ?? [];
    const offset = position === undefined ? offsetOfBadValue(text) : Number(position);
    const fallback = offset >= text.trimEnd().length ? 'the text ends too early' : 'expected a value';
    throw syntaxError('JSON', text, offset, reason?.replace('SyntaxError: ', '') ?? fallback);
  }
}

function offsetOfBadValue(text: string): number {
  let previous = ':';
  for (const { 0: match, 1: token = '', index } of text.matchAll(TOKEN)) {
    const isStray = token.length === 1 && !/[\d{}[\]:,]/.test(token);
    if (isStray || /^(?:[:,][,:\]}]|\[[,:}])$/.test(previous + token)) return index + match.length - token.length;
    previous = token;
  }
  return text.length;
}

/** A parser's own reason does not name these, and the second cannot be seen. */
const PASTING_MISTAKES: readonly (readonly [RegExp, string])[] = [
  [/^```/m, 'there is a Markdown fence nearby'],
  [/(?:^ *|[:-])\u00a0/m, 'there is a no-break space nearby'],
  [/^ *\/[/*](?!\*?\/)/m, 'comments cannot be written with slashes'],
];

/** Never quotes the text, which may hold secrets. */
export function syntaxError(format: 'JSON' | 'YAML', text: string, offset: number, reason: string): DocumentError {
  let line = 1;
  let lineStart = 0;
  for (const lineBreak of text.slice(0, offset).matchAll(/\r\n?|\n/g)) {
    line++;
    lineStart = lineBreak.index + lineBreak[0].length;
  }
  // YAML notices some faults only on the next line.
  const nearby = text.slice(Math.max(0, lineStart - 200), offset + 200);
  const cause = PASTING_MISTAKES.find(([pattern]) => pattern.test(nearby))?.[1];
  return new DocumentError({
    code: 'document-syntax',
    message: `${format} syntax error at line ${line}, column ${offset - lineStart + 1}: ${reason}${cause ? ` (${cause})` : ''}`,
    remedy: 'Correct the syntax there.',
  });
}

/** A call of JSON.stringify costs more than this test. */
const quoted = (text: string): string => (PLAIN_TEXT.test(text) ? `"${text}"` : JSON.stringify(text));

/** JSON in which the order of keys makes no difference. */
export function canonicalJson(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (typeof value === 'string') return quoted(value);
  if (!isObject(value)) return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
  let members = '';
  for (const key of Object.keys(value).sort()) {
    const member = value[key];
    if (member !== undefined) members += `${members && ','}${quoted(key)}:${canonicalJson(member)}`;
  }
  return `{${members}}`;
}
