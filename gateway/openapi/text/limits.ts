import { DocumentError, SIZE_REMEDY } from '../../common/errors.js';
import { checkTextSize } from '../../common/text-limit.js';
import type { Problem } from '../../model/problem.js';
import { isObject, type Json } from '../json.js';

const MB = 1024 * 1024;

export const MAX_BYTES = 32 * MB;
export const MAX_DEPTH = 256;
export const MAX_FILES = 10_000;

type Counted = 'values' | 'objects and lists' | 'operations' | 'characters';

/**
 * Memory follows what a document holds, not its size: the three bytes of `{},` cost a kilobyte, and an alias can
 * repeat anything. So each count has a limit that any document may reach, and a higher one in proportion to its size.
 * Real documents stay well below: Microsoft Graph's has a value for each 27 bytes, and an object for each 77.
 */
export function limitsFor(bytes: number): Record<Counted, number> {
  return {
    values: Math.max(500_000, Math.floor(bytes / 6)),
    'objects and lists': Math.max(150_000, Math.floor(bytes / 20)),
    operations: Math.max(25_000, Math.floor(bytes / 300)),
    characters: Math.max(8_000_000, 4 * bytes),
  };
}

/** To be called for each value of a document. `key` is its name in its object. */
export type SizeCheck = (value: unknown, depth: number, key?: string) => void;

/** The check throws as soon as the values pass a limit of a document of so many bytes. */
export function createSizeCheck(bytes: number, refuse = tooMany): SizeCheck {
  const limits = limitsFor(bytes);
  let values = 0;
  let containers = 0;
  let characters = 0;
  return (value, depth, key) => {
    characters += charactersOf(value, depth, key);
    if (characters > limits.characters) throw refuse('characters', bytes);
    if (++values > limits.values) throw refuse('values', bytes);
    if (typeof value === 'object' && value !== null && ++containers > limits['objects and lists'])
      throw refuse('objects and lists', bytes);
  };
}

export function checkTree(value: Json | undefined, check: SizeCheck, depth = 0, name?: string): void {
  check(value, depth, name);
  if (Array.isArray(value)) for (const item of value) checkTree(item, check, depth + 1);
  else if (isObject(value)) for (const key of Object.keys(value)) checkTree(value[key], check, depth + 1, key);
}

/**
 * Converting and repairing copy shared parts to each place that uses them. The copies share their strings, so the
 * heap limit does not see what they will take once they are written out.
 */
export function checkAfterRepairs(document: Json, bytes: number): void {
  const limit = 2 * limitsFor(bytes).characters;
  let characters = 0;
  checkTree(document, (value, depth, key) => {
    characters += charactersOf(value, depth, key);
    if (characters > limit)
      throw pastLimit(
        'document-too-large',
        `converting it goes past the limit of ${limit.toLocaleString('en')} characters`,
      );
  });
}

// Documents are also written with indentation, which is most of a deep one's text.
const charactersOf = (value: unknown, depth: number, key = ''): number =>
  2 * depth + key.length + (typeof value === 'string' ? value.length : 0);

/** JSON writes such a text as it is. */
export const PLAIN_TEXT = /^[ !#-[\]-~]*$/;
const BEYOND_LATIN_1 = /[\u0100-\uffff]/;
/** Quotes, a colon and a comma, or a short number. */
const CHARACTERS_PER_VALUE = 6;

/** Throws if this thread has no room to write the value. Shared strings, escapes and indentation can multiply its size. */
export function checkBeforeWriting(value: Json, format: 'json' | 'indented json' | 'yaml'): void {
  let characters = 0;
  let bytesEach = 1;
  function add(text: string, indent: number): void {
    if (PLAIN_TEXT.test(text)) {
      characters += text.length;
      return;
    }
    if (BEYOND_LATIN_1.test(text)) bytesEach = 2;
    // YAML indents each line of a text.
    characters += JSON.stringify(text).length + (format === 'yaml' ? indent * lineBreaksIn(text) : 0);
  }
  checkTree(value, (each, depth, key = '') => {
    const indent = format === 'json' ? 0 : 2 * depth;
    characters += CHARACTERS_PER_VALUE + indent;
    add(key, 0);
    if (typeof each === 'string') add(each, indent);
    checkTextSize(characters * bytesEach);
  });
}

function lineBreaksIn(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** Parsing alone can take gigabytes, so the marks that open a value in JSON or YAML are counted first. */
export function checkBeforeParsing(text: string): void {
  // A value has at most two, as in `, {` or `- key:`. Prose has some too, but far fewer than the limit allows.
  let left = 2 * limitsFor(text.length).values;
  if (text.length <= left) return;
  for (const marks = /[,[{]|[-:?]\s/g; marks.test(text); ) if (--left < 0) throw tooMany('values', text.length);
}

function pastLimit(code: string, message: string, remedy = SIZE_REMEDY): DocumentError {
  return new DocumentError({ code, message, remedy });
}

export const tooLarge = (): DocumentError =>
  pastLimit('document-too-large', `larger than the limit of ${MAX_BYTES / MB} MB`);

export const tooDeep = (): DocumentError =>
  pastLimit('document-too-deep', `nested deeper than the depth limit of ${MAX_DEPTH} levels`);

export const tooDeepAliases = (): DocumentError =>
  pastLimit(
    'document-too-deep',
    `YAML aliases form a cycle, or nest past the depth limit of ${MAX_DEPTH} levels`,
    'Write a recursive schema with $ref in place of an alias.',
  );

export const tooManyFiles = (): DocumentError =>
  pastLimit(
    'document-too-many-files',
    `split over more than the limit of ${MAX_FILES.toLocaleString('en')} files`,
    'Bundle it first.',
  );

const limitOn = (counted: Counted, bytes: number): string =>
  `the limit of ${limitsFor(bytes)[counted].toLocaleString('en')} ${counted} for a document of its size`;

export const tooMany = (counted: Counted, bytes: number): DocumentError =>
  pastLimit('document-too-large', `it goes past ${limitOn(counted, bytes)}`);

export const tooManyAliases = (counted: Counted, bytes: number): DocumentError =>
  pastLimit(
    'document-too-many-aliases',
    `YAML aliases expand past ${limitOn(counted, bytes)}`,
    'Share definitions with $ref in place of aliases.',
  );

export const isPastLimit = ({ code }: Problem): boolean => code.startsWith('document-too-');
