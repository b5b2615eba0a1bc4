// Path segments and object keys can be personal data. Folding replaces all but the API's own names with a placeholder.
import type { SchemaView } from '../../openapi/model/schema.js';
import { segmentsOf } from '../../openapi/path-pattern.js';
import { escapeKey } from '../../openapi/pointer.js';

export const ANY_KEY = '*';
export const ANY_SEGMENT = '{id}';

const MAX_NAME_LENGTH = 40;
const MAX_WORDS = 5;
const MAX_SEGMENTS = 10;
const WORD_BREAK = /[-_]|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/;
const WORD = /^(?!.*[^aeiouy\d]{6})[a-z]{1,16}(?:\d|32|64|256|512)?$/i;
const FILE_TYPE = /\.(?:json|xml|ya?ml|csv|txt|pdf)$/;
const VERSION = /^(?:v\d{1,2}|oauth2)$/;
/** What follows one of these is a person's name or a secret, however much it looks like a word. */
const PRIVATE_COLLECTION =
  /^(?:(?:user|username|account|customer|member|employee|profile|person|name|token|key|session|secret)s?|people)$/i;
const ACTION = /^(?:me|current|all|count|search|export|import|login|logout|refresh)$/;

/** Whether it reads as a programmer's identifier, such as `passwordHash`, and not as an id, an address or a token. */
export function isName(text: string): boolean {
  if (text.length > MAX_NAME_LENGTH) return false;
  const words = text.replace(/^(?:__?|[$@])/, '').split(WORD_BREAK);
  return words.length <= MAX_WORDS && words.every((word) => WORD.test(word));
}

function isRouteName(segment: string, previous: string): boolean {
  if (VERSION.test(segment) || ACTION.test(segment)) return true;
  return !PRIVATE_COLLECTION.test(previous) && !/\d|[A-Z]{3}/.test(segment) && isName(segment.replace(FILE_TYPE, ''));
}

interface PathNode {
  readonly segment: string;
  /** By segment, with every parameter under `ANY_SEGMENT`. */
  readonly children: Map<string, PathNode>;
}

/** Folds a path that no document lists. It is spelled as the `documented` paths are, for as far as it follows one. */
export function createPathFolder(documented: readonly string[]): (path: string) => string {
  const root: PathNode = { segment: '', children: new Map() };
  for (const path of documented) {
    let node = root;
    for (const segment of segmentsOf(path)) {
      const key = segment.includes('{') ? ANY_SEGMENT : segment;
      const child = node.children.get(key) ?? { segment, children: new Map() };
      node.children.set(key, child);
      node = child;
    }
  }
  return (path) => {
    let node: PathNode | undefined = root;
    const folded = segmentsOf(path)
      .slice(0, MAX_SEGMENTS)
      .map((segment, at, all) => {
        node = node?.children.get(segment) ?? node?.children.get(ANY_SEGMENT);
        return node?.segment ?? (isRouteName(segment, all[at - 1] ?? '') ? segment : ANY_SEGMENT);
      });
    return `/${folded.join('/')}`;
  };
}

/** What the schema says of an item, a property or a map's value. */
export function memberOf(view: SchemaView, key: string): SchemaView {
  const isItem = view.types.has('array') && !view.propertyNames.includes(key);
  return isItem ? view.items() : view.property(key);
}

export const isRequiredIn = ({ parts }: SchemaView, key: string): boolean =>
  parts.some(({ required }) => Array.isArray(required) && required.includes(key));

/** The JSON Pointer to `keys`, with only those that the schema itself names. */
export function foldedPointer(root: SchemaView, keys: readonly string[]): string {
  let view = root;
  const folded = keys.map((key) => {
    const isNamed = view.propertyNames.includes(key) || isRequiredIn(view, key);
    view = memberOf(view, key);
    return `/${isNamed ? escapeKey(key) : ANY_KEY}`;
  });
  return folded.join('');
}
