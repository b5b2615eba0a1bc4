import { deserialize } from 'node:v8';
import { LRUCache } from 'lru-cache';
import { type Json, type JsonObject, objectEntries } from '../../openapi/json.js';
import { viewOf } from '../../openapi/model/schema.js';
import type { RequestShape } from '../../openapi/operation-index.js';
import { Budget, OverBudget } from '../../openapi/validation/budget.js';
import { createValidator } from '../../openapi/validation/validator.js';
import { createPairsFinder, type Occurrence, occurrencesOf, type Parameter, parametersIn } from './parameters.js';
import { fieldsIn, pairsIn, parseJsonBody } from './parsing.js';
import { type FieldError, type Findings, lengthOf, MAX_ERRORS, type Sample } from './sample.js';

export type RequestCheck = (sample: Sample, budget: Budget) => Findings;

type Fault = { readonly pointer?: string; readonly message: string };

export function compileRequestCheck(shape: RequestShape, definitions: JsonObject): RequestCheck {
  const checks = new Map<boolean, RequestCheck>();
  return (sample, budget) => {
    const { lenient = false } = sample;
    const check = checks.get(lenient) ?? budget.excluding(() => compile(shape, { $defs: definitions }, lenient));
    checks.set(lenient, check);
    return check(sample, budget);
  };
}

function compile(shape: RequestShape, document: JsonObject, lenient: boolean): RequestCheck {
  const validator = createValidator(document, { direction: 'request', lenient });
  const parameters = parametersIn(document, shape.parameters);
  const bodySchemas = new Map(objectEntries(shape.body?.content).map(([type, { schema }]) => [type, schema]));
  const bodyFields = viewOf(document, [...bodySchemas.values()]).propertyNames;
  for (const schema of [...parameters.map(({ schema }) => schema), ...bodySchemas.values()]) validator.compile(schema);
  const ignoredPatterns = validator.ignoredPatterns();
  const findPairs = createPairsFinder(parameters);
  const isParameter = (key: string): boolean => parameters.some((each) => each.in === 'query' && each.name === key);
  const isOwed = (key: string): boolean => parameters.some(({ name, isRequired }) => isRequired && name === key);

  function faultsIn(parameter: Parameter, occurrences: Occurrence[], budget: Budget): Fault[] {
    if (occurrences.length === 0) return parameter.isRequired ? [{ message: 'is required' }] : [];
    const faults: Fault[] = [];
    for (const occurrence of occurrences) {
      if ('fault' in occurrence) faults.push({ message: occurrence.fault });
      else faults.push(...faultsOfBest(parameter, occurrence.values, budget));
    }
    return faults;
  }

  /** None if any of the values is valid, and otherwise those of the first. */
  function faultsOfBest({ schema }: Parameter, values: readonly Json[], budget: Budget): readonly Fault[] {
    let first: readonly Fault[] | undefined;
    for (const value of values) {
      const faults = validator.compile(schema)(value, budget);
      if (faults.length === 0) return faults;
      first ??= faults;
    }
    return first ?? [];
  }

  function parameterErrors(sample: Sample, budget: Budget): FieldError[] {
    const { form, credentialKeys } = sample;
    const query = pairsIn(sample.query.slice(1)).filter(([key]) => !credentialKeys?.includes(key) || isParameter(key));
    const fields = fieldsIn(form).filter(([key]) => !bodyFields.includes(key) || isOwed(key));
    const pairsOf = findPairs(query, fields);
    const errors: FieldError[] = [];
    for (const parameter of parameters) {
      const own = pairsOf(parameter);
      if (parameter.in === 'query' && own.length === 0 && form && form.text === undefined) continue;
      let faults = faultsIn(parameter, occurrencesOf(parameter, sample, own, false), budget);
      if (lenient && faults.length > 0)
        faults = faultsIn(parameter, occurrencesOf(parameter, sample, own, true), budget);
      for (const { pointer, message } of faults) {
        errors.push({ in: parameter.in, name: parameter.name, ...(pointer && { pointer }), detail: message });
      }
    }
    return errors;
  }

  function bodyErrors({ mediaType, text }: NonNullable<Sample['body']>, budget: Budget): FieldError[] {
    const parsed = parseJsonBody(text);
    if ('fault' in parsed) return [{ in: 'body', pointer: '', detail: parsed.fault }];
    const errors = validator.compile(bodySchemas.get(mediaType))(parsed.value, budget);
    return errors.map(({ pointer, message }) => ({ in: 'body', pointer, detail: message }));
  }

  return (sample, budget) => {
    try {
      const inParameters = parameterErrors(sample, budget);
      const errors = sample.body ? inParameters.concat(bodyErrors(sample.body, budget)) : inParameters;
      if (errors.length === 0) return { errors, ignoredPatterns };
      const distinct = new Map(errors.map((error) => [JSON.stringify(error), error]));
      return { errors: [...distinct.values()].slice(0, MAX_ERRORS + 1), ignoredPatterns };
    } catch (error) {
      if (error instanceof OverBudget) return { errors: undefined, ignoredPatterns };
      throw error;
    }
  };
}

interface Job {
  /** Names `schemas`, so that they are compiled once. */
  readonly id: string;
  /** The arguments of `compileRequestCheck`, serialised. */
  readonly schemas: Uint8Array;
  readonly sample: Sample;
}

const compiled = new LRUCache<string, RequestCheck>({ max: 50 });

/** Runs on a worker thread, for what is too costly for the thread that proxies. */
export function checkRequest({ id, schemas, sample }: Job): Findings {
  let check = compiled.get(id);
  if (!check) {
    const [shape, definitions] = deserialize(schemas);
    check = compileRequestCheck(shape, definitions);
    compiled.set(id, check);
  }
  return check(sample, Budget.forText(lengthOf(sample)));
}
