import { type Ajv2020, type ErrorObject, MissingRefError, type ValidateFunction } from 'ajv/dist/2020.js';
import type { Json, JsonObject } from '../json.js';
import { viewOf } from '../model/schema.js';
import { escapeKey } from '../pointer.js';
import { createAjv, rounded } from './ajv.js';
import { createAjvSchemas, type Rules } from './ajv-schemas.js';
import { Budget, OverBudget } from './budget.js';
import { coerced } from './coercion.js';
import { compilePattern, type Pattern } from './patterns.js';

/** Holds no value from the data. Only `pointer` can hold its keys. */
export interface SchemaError {
  /** A JSON Pointer into the value. For a missing or surplus property, it points at that property. */
  readonly pointer: string;
  /** Such as `type`, `required` or `enum`. */
  readonly keyword: string;
  /** Such as "must be number". */
  readonly message: string;
}

/** Throws OverBudget when the budget is spent, and another error when the schema cannot be applied. */
export type Validate = (value: Json, budget: Budget) => SchemaError[];

export interface Validator {
  /** Quick for a schema that it has seen before. */
  compile(schema: Json | undefined): Validate;
  /** Among the schemas compiled so far, the patterns that cannot be read and so assert nothing. */
  ignoredPatterns(): string[];
}

/** Listing every error can take far longer than finding the first. */
const TIME_TO_LIST_ERRORS = 300;
const MAX_ERRORS = 500;
const MAX_POINTER_LENGTH = 300;

/** `document` is what references point into: an OpenAPI 3.1 document, or `{ $defs }`. */
export function createValidator(document: JsonObject, rules: Rules): Validator {
  const { lenient = false } = rules;
  const patterns = new Map<string, Pattern | undefined>();
  const patternOf = (source: string): Pattern | undefined => {
    if (!patterns.has(source)) patterns.set(source, compilePattern(source, lenient));
    return patterns.get(source);
  };
  const schemas = createAjvSchemas(document, rules, (source) => patternOf(source) !== undefined);
  const validates = new Map<Json | undefined, Validate>();
  const ajvs = new Map<boolean, Ajv2020>();
  let currentBudget = Budget.forText(0);

  function compiled(id: string, allErrors: boolean): ValidateFunction | undefined {
    const ajv = ajvs.get(allErrors) ?? createAjv({ allErrors, lenient, patternOf, budget: () => currentBudget });
    ajvs.set(allErrors, ajv);
    if (!ajv.schemas[id]) for (const [key, copy] of schemas.copies) if (!ajv.schemas[key]) ajv.addSchema(copy, key);
    try {
      return ajv.getSchema(id);
    } catch (error) {
      if (!(error instanceof MissingRefError)) throw error;
      throw new Error(`${error.missingRef.replace(/^s\d+#/, '#')} is not in the document`);
    }
  }

  /** ajv compiles a schema when it is first needed: once to find the first error, and once to list all. */
  function validateWith(schema: Json | undefined): Validate {
    // The value is validated as an object's member, because a long integer is looked up by its parent.
    const id = schemas.add({ properties: { value: schema } });
    const functions: (ValidateFunction | undefined)[] = [];

    function apply(holder: Json, budget: Budget, allErrors: boolean): SchemaError[] {
      const validate = functions[Number(allErrors)] ?? budget.excluding(() => compiled(id, allErrors));
      if (!validate) throw new Error('a schema was lost in compiling');
      functions[Number(allErrors)] = validate;
      currentBudget = budget;
      if (validate(holder)) return [];
      const errors = (validate.errors ?? []).slice(0, MAX_ERRORS).filter(({ keyword }) => keyword !== 'if');
      return errors.length > 0 ? errors.map(errorOf) : [{ pointer: '', keyword: 'if', message: 'is not valid' }];
    }

    function errorsIn(value: Json, budget: Budget): SchemaError[] {
      const holder = rounded({ value });
      if (!budget.mayBlock) return apply(holder, budget, true);
      const first = apply(holder, budget, false);
      try {
        return first.length === 0 ? first : apply(holder, budget.part(TIME_TO_LIST_ERRORS), true);
      } catch (error) {
        if (error instanceof OverBudget) return first;
        throw error;
      }
    }

    if (!lenient) return errorsIn;
    const view = viewOf(document, [schema]);
    return (value, budget) => {
      const isValid = apply(rounded({ value }), budget, !budget.mayBlock).length === 0;
      return isValid ? [] : errorsIn(coerced(value, view), budget);
    };
  }

  return {
    compile(schema) {
      const validate = validates.get(schema) ?? validateWith(schema);
      validates.set(schema, validate);
      return validate;
    },
    ignoredPatterns: () => [...patterns].filter(([, pattern]) => !pattern).map(([source]) => source),
  };
}

/** ajv reports a missing or surplus property at the object that holds it. */
function errorOf({ instancePath, keyword, params, message = 'is not valid' }: ErrorObject): SchemaError {
  const property: unknown = params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty;
  const key = typeof property === 'string' ? `/${escapeKey(property)}` : '';
  const pointer = (instancePath.slice('/value'.length) + key).slice(0, MAX_POINTER_LENGTH);
  if (key === '') return { pointer, keyword, message };
  return { pointer, keyword, message: 'missingProperty' in params ? 'is required' : 'is not allowed' };
}
