import { Ajv2020, type AnySchemaObject, type FuncKeywordDefinition } from 'ajv/dist/2020.js';
import type { DataValidateFunction } from 'ajv/dist/types/index.js';
import { fullFormats } from 'ajv-formats/dist/formats.js';
import { isObject } from '../../openapi/json.js';
import { exactValueAt } from './long-integers.js';
import type { Meter } from './meter.js';
import type { Pattern } from './patterns.js';

interface EngineOptions {
  readonly allErrors: boolean;
  readonly meter: Meter;
  patternOf(source: string): Pattern | undefined;
}

/** Formats are regular expressions that take more than linear time. */
const MAX_QUICK_FORMAT_LENGTH = 256;

/** Spring documents a LocalDateTime, which has no offset, as `date-time`; ajv's `iso-` formats allow that. */
const TEXT_FORMATS = {
  'date-time': fullFormats['iso-date-time'],
  time: fullFormats['iso-time'],
  ...Object.fromEntries(
    (['date', 'duration', 'email', 'hostname', 'ipv4', 'ipv6', 'uri', 'uri-reference', 'uuid'] as const).map((name) => [
      name,
      fullFormats[name],
    ]),
  ),
};

/** An ajv that reports all its work to `meter`. */
export function createEngine(schema: AnySchemaObject, { allErrors, meter, patternOf }: EngineOptions): Ajv2020 {
  const regExp = (source: string): Pattern => patternOf(source) ?? /(?:)/;
  const ajv = new Ajv2020({
    allErrors,
    meta: false,
    validateSchema: false,
    strict: false,
    logger: false,
    ownProperties: true,
    inlineRefs: false,
    multipleOfPrecision: 6,
    code: { optimize: false, regExp: Object.assign(regExp, { code: 'patternOf' }) },
    keywords: [metered(meter), distinctItems(meter), LONG_BOUNDS],
  });
  for (const [name, format] of Object.entries(TEXT_FORMATS)) {
    const test = testOf(format);
    ajv.addFormat(name, (text) => {
      meter.announce(text.length > MAX_QUICK_FORMAT_LENGTH);
      return test(text);
    });
  }
  ajv.addFormat('int32', fullFormats.int32);
  ajv.addFormat('byte', /^[\w+/\r\n-]*={0,2}\s*$/);
  return ajv.addSchema(schema, 'request');
}

function testOf(format: unknown): (text: string) => boolean {
  if (format instanceof RegExp) return (text) => format.test(text);
  return typeof format === 'function' ? (text) => format(text) : testOf(isObject(format) ? format.validate : /(?:)/);
}

function metered(meter: Meter): FuncKeywordDefinition {
  const validate = (): boolean => {
    meter.step();
    return true;
  };
  // Ahead of the keywords that recurse, or a failing branch would never be counted.
  return { keyword: 'metered', before: '$ref', schema: false, errors: false, validate };
}

/** ajv's own `uniqueItems` compares every pair of objects. */
function distinctItems(meter: Meter): FuncKeywordDefinition {
  const canonical = (value: unknown, key: string | number, container: object): string => {
    meter.step();
    if (Array.isArray(value)) return `[${value.map(canonical)}]`;
    if (!isObject(value)) return String(exactValueAt(container, key) ?? JSON.stringify(value));
    const names = Object.keys(value).sort();
    return `{${names.map((name) => JSON.stringify(name) + canonical(value[name], name, value))}}`;
  };
  return {
    keyword: 'distinctItems',
    type: 'array',
    schema: false,
    errors: false,
    error: { message: 'must not hold the same item twice' },
    validate: (items: unknown[]) => new Set(items.map(canonical)).size === items.length,
  };
}

const COMPARISONS: Readonly<Record<string, readonly [string, (value: number | bigint, bound: bigint) => boolean]>> = {
  minimum: ['>=', (value, bound) => value >= bound],
  maximum: ['<=', (value, bound) => value <= bound],
  exclusiveMinimum: ['>', (value, bound) => value > bound],
  exclusiveMaximum: ['<', (value, bound) => value < bound],
};

const LONG_BOUNDS: FuncKeywordDefinition = {
  keyword: 'longBounds',
  type: 'number',
  compile(given: Record<string, string>) {
    const bounds = Object.entries(given).map(([key, bound]) => ({ rule: COMPARISONS[key], bound: BigInt(bound) }));
    const validate: DataValidateFunction = (rounded: number, place) => {
      const value = (place && exactValueAt(place.parentData, place.parentDataProperty)) ?? rounded;
      const broken = bounds.find(({ rule, bound }) => !rule?.[1](value, bound));
      validate.errors = broken && [
        { keyword: 'longBounds', params: {}, message: `must be ${broken.rule?.[0]} ${broken.bound}` },
      ];
      return !broken;
    };
    return validate;
  },
};
