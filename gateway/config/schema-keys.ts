import * as z from 'zod';
import type { KeyPath } from './layer.js';
import { settingsSchema } from './settings.js';

export interface SettingKey {
  readonly path: KeyPath;
  readonly isList: boolean;
}

type Schema = z.core.$ZodType;

/** The keys that the section at `path` takes. */
export function keysAt(path: KeyPath): string[] {
  let schema: Schema | undefined = unwrap(settingsSchema);
  for (const key of path) schema = schema && childOf(schema, key);
  return schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
}

/** Every key that holds a value and has a fixed name, so not those under `services.<name>`. */
export function fixedKeys(schema: Schema = settingsSchema, path: KeyPath = []): SettingKey[] {
  const inner = unwrap(schema);
  if (inner instanceof z.ZodRecord) return [];
  if (!(inner instanceof z.ZodObject)) return [{ path, isList: inner instanceof z.ZodArray }];
  return Object.entries<Schema>(inner.shape).flatMap(([key, child]) => fixedKeys(child, [...path, key]));
}

function childOf(schema: Schema, key: string): Schema | undefined {
  if (schema instanceof z.ZodRecord) return unwrap(schema.valueType);
  if (schema instanceof z.ZodArray) return unwrap(schema.element);
  // A section that may also be a list of such sections.
  if (schema instanceof z.ZodObject && /^\d+$/.test(key)) return schema;
  return schema instanceof z.ZodObject && Object.hasOwn(schema.shape, key) ? unwrap(schema.shape[key]) : undefined;
}

function unwrap(schema: Schema): Schema {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
    return unwrap(schema.unwrap());
  }
  if (schema instanceof z.ZodPipe) return unwrap(schema.in instanceof z.ZodTransform ? schema.out : schema.in);
  if (schema instanceof z.ZodUnion)
    return schema.options.map(unwrap).find((one) => one instanceof z.ZodObject) ?? schema;
  return schema;
}
