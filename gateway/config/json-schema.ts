import * as z from 'zod';
import { settingsSchema } from './settings.js';

// The build runs this to write dist/settings.schema.json, with which editors complete and check the settings file.

type JsonSchema = z.core.JSONSchema.BaseSchema;

const VARIABLE: JsonSchema = { type: 'string', pattern: '\\$\\{' };

/** Widens a schema to the other forms that the gateway takes, which zod cannot see. */
function widen({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodType; jsonSchema: JsonSchema }): void {
  // Validators disagree on formats, and some refuse a schema that has one they do not know.
  delete jsonSchema.format;
  if (zodSchema instanceof z.ZodBigInt) jsonSchema.type = 'number';
  if (zodSchema instanceof z.ZodDefault) jsonSchema.default = zodSchema.def.defaultValue;
  if (zodSchema instanceof z.ZodEnum || (zodSchema instanceof z.ZodString && jsonSchema.pattern))
    allow(jsonSchema, VARIABLE);
  if (!(zodSchema instanceof z.ZodPipe && zodSchema.in instanceof z.ZodTransform)) return;
  // A list may be its only item, and a section that is preprocessed has a short form, as in `consul: false`.
  const { items } = jsonSchema;
  if (typeof items === 'object' && !Array.isArray(items)) allow(jsonSchema, items);
  else allow(jsonSchema, { type: 'string' }, { type: 'array', items: { type: 'string' } }, { const: false });
}

function allow(schema: JsonSchema, ...others: JsonSchema[]): void {
  const own = { ...schema };
  for (const key of Object.keys(schema)) delete schema[key];
  schema.anyOf = [own, ...others];
}

const schema = z.toJSONSchema(settingsSchema, {
  target: 'draft-7',
  io: 'input',
  unrepresentable: 'any',
  override: widen,
});
process.stdout.write(`${JSON.stringify({ title: 'Specgate settings', ...schema }, null, 2)}\n`);
