import type { z } from 'zod';
import { messageOf } from '../common/errors.js';

/** Answered as Consul answers: a status and one line of plain text. */
export class RegistryRefusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Reads a JSON body whatever its content type says, since `curl -d` calls it a form. */
export function decodeBody<Value>(schema: z.ZodType<Value>, payload: unknown): Value {
  const result = schema.safeParse(parseJson(String(payload ?? '')));
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new RegistryRefusal(400, `Invalid ${issue?.path.join('.') || 'request'}: ${issue?.message}`);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new RegistryRefusal(400, `Request decode failed: ${messageOf(error)}`);
  }
}
