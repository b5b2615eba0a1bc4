import type { Request } from '@hapi/hapi';
import type { z } from 'zod';

/** Thrown by a handler to answer with an error in its service's own format. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function validated<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path, message }) => `${path.join('.') || 'body'}: ${message}`);
  throw new HttpError(400, faults.join('; '));
}

/** The record that the path's `{id}` names. */
export function recordFor<Item extends { id: number }>(request: Request, records: readonly Item[], kind: string): Item {
  const record = records.find(({ id }) => String(id) === request.params.id);
  if (!record) throw new HttpError(404, `No ${kind} has this id`);
  return record;
}
