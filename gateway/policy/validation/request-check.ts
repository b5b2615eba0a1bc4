import type { Ajv2020, ErrorObject } from 'ajv/dist/2020.js';
import { type Json, type JsonObject, objectEntries } from '../../openapi/json.js';
import type { RequestShape } from '../../openapi/operation-index.js';
import { createEngine } from './engine.js';
import { parseJsonBody } from './json-body.js';
import { roundLongIntegers } from './long-integers.js';
import { type Allowance, createMeter, OverBudget } from './meter.js';
import { type Occurrence, queryPairs, readersOf } from './parameters.js';
import { compilePattern, type Pattern } from './patterns.js';
import { createSchemaBundle } from './plain-schema.js';
import { type FieldError, MAX_ERRORS, type Sample } from './sample.js';

export interface RequestCheck {
  /** Throws OverBudget if it cannot tell within the allowance. */
  run(sample: Sample, allowance: Allowance): FieldError[];
  /** Those that no engine can read, and that therefore assert nothing. */
  readonly ignoredPatterns: readonly string[];
}

type Fault = Pick<FieldError, 'pointer' | 'detail'>;

/** Listing every fault can take far longer than finding the first. */
const TIME_TO_LIST_FAULTS = 300;
const MAX_POINTER_LENGTH = 300;

export function compileRequestCheck({ parameters, body }: RequestShape, definitions: JsonObject): RequestCheck {
  const meter = createMeter();
  const patterns = new Map<string, Pattern | undefined>();
  const patternOf = (source: string): Pattern | undefined => {
    if (!patterns.has(source)) patterns.set(source, compilePattern(source, meter));
    return patterns.get(source);
  };
  const bundle = createSchemaBundle(definitions, (source) => patternOf(source) !== undefined);
  // A value is checked as the member of an object, since a long integer is found again by its place in one.
  const slotOf = (schema: Json | undefined): string =>
    `request#/$defs/${bundle.add({ properties: { value: schema } })}`;
  const readers = readersOf(parameters, definitions);
  const parameterSlots = readers.map(({ schema }) => slotOf(schema));
  const bodySlots = new Map(objectEntries(body?.content).map(([type, { schema }]) => [type, slotOf(schema)]));
  const engines = new Map<boolean, Ajv2020>();

  function apply(slot: string, holder: JsonObject, allErrors: boolean): Fault[] {
    const validate = meter.pausedFor(() => {
      const engine = engines.get(allErrors) ?? createEngine({ $defs: bundle.$defs }, { allErrors, meter, patternOf });
      engines.set(allErrors, engine);
      return engine.getSchema(slot);
    });
    if (!validate) throw new Error('a schema was lost in compiling');
    return validate(holder) ? [] : faultsIn(validate.errors);
  }

  function faultsOf(slot: string | undefined, value: Json, allowance: Allowance): Fault[] {
    if (slot === undefined) return [];
    const holder = { value };
    roundLongIntegers(holder);
    if (!allowance.mayBlock) return apply(slot, holder, true);
    const first = apply(slot, holder, false);
    if (first.length === 0) return first;
    try {
      return meter.within(TIME_TO_LIST_FAULTS, () => apply(slot, holder, true));
    } catch (error) {
      if (error instanceof OverBudget) return first;
      throw error;
    }
  }

  function parameterErrors(sample: Sample, allowance: Allowance): FieldError[] {
    const query = queryPairs(sample.query, readers);
    return readers.flatMap((reader, at) => {
      const faultsInOccurrence = (occurrence: Occurrence): Fault[] => {
        if ('fault' in occurrence) return [{ detail: occurrence.fault }];
        const attempts = [...new Set(occurrence.values)].map((value) => faultsOf(parameterSlots[at], value, allowance));
        return attempts.some((faults) => faults.length === 0) ? [] : (attempts[0] ?? []);
      };
      const occurrences = reader.read(sample, query);
      const isMissing = occurrences.length === 0 && reader.isRequired;
      const faults: Fault[] = isMissing ? [{ detail: 'is required' }] : occurrences.flatMap(faultsInOccurrence);
      return faults.map(({ pointer, detail }) => ({
        in: reader.in,
        name: reader.name,
        ...(pointer && { pointer }),
        detail,
      }));
    });
  }

  function bodyErrors({ mediaType, text }: NonNullable<Sample['body']>, allowance: Allowance): FieldError[] {
    const parsed = parseJsonBody(text);
    if ('fault' in parsed) return [{ in: 'body', pointer: '', detail: parsed.fault }];
    return faultsOf(bodySlots.get(mediaType), parsed.value, allowance).map((fault) => ({ in: 'body', ...fault }));
  }

  return {
    ignoredPatterns: [...patterns].filter(([, pattern]) => !pattern).map(([source]) => source),
    run(sample, allowance) {
      meter.reset(allowance);
      const errors = [
        ...parameterErrors(sample, allowance),
        ...(sample.body ? bodyErrors(sample.body, allowance) : []),
      ];
      return [...new Map(errors.map((error) => [JSON.stringify(error), error])).values()].slice(0, MAX_ERRORS + 1);
    },
  };
}

function faultsIn(errors: readonly ErrorObject[] | null | undefined): Fault[] {
  const telling = (errors ?? []).slice(0, 10 * MAX_ERRORS).filter(({ keyword }) => keyword !== 'if');
  return telling.length > 0 ? telling.map(faultOf) : [{ pointer: '', detail: 'is not valid' }];
}

/** ajv reports a missing or surplus property at the object that holds it. */
function faultOf({ instancePath, params, message = 'is not valid' }: ErrorObject): Fault {
  const property: unknown = params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty;
  const key = typeof property === 'string' ? `/${property.replaceAll('~', '~0').replaceAll('/', '~1')}` : '';
  const pointer = (instancePath.slice('/value'.length) + key).slice(0, MAX_POINTER_LENGTH);
  if (key === '') return { pointer, detail: message };
  return { pointer, detail: 'missingProperty' in params ? 'is required' : 'is not allowed' };
}
