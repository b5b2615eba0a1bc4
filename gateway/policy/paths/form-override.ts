import type { Refusal } from '../../common/problem-details.js';
import { headerValues } from '../auth/credentials.js';
import { type BodySource, decompressed, hasBody } from '../validation/request-body.js';
import { EVERY_METHOD, overridesInForm, overridesInMultipart } from './methods.js';

const URL_ENCODED = /^application\/x-www-form-urlencoded/i;
const MULTIPART = /^multipart\//i;

/** Whether the body could carry a `_method` field. Rack takes a body with no type for a form. */
export function isFormPost({ message }: BodySource): boolean {
  if (message.method !== 'POST' || !hasBody(message)) return false;
  const types = headerValues(message, 'content-type');
  return types.length === 0 || types.some((type) => URL_ENCODED.test(type) || MULTIPART.test(type));
}

/** The methods that a form names. An upload past the limit is not held in memory, and so is not looked into. */
export async function overridesInBody(source: BodySource, isDocumented: boolean): Promise<string[] | Refusal> {
  const { headers } = source.message;
  const type = headers['content-type'] ?? '';
  const isUpload = !URL_ENCODED.test(type) && !(Number(headers['content-length']) <= source.maxBytes);
  if (isUpload) return isDocumented ? [] : [...EVERY_METHOD];
  const bytes = await decompressed(source);
  if (!Buffer.isBuffer(bytes)) return bytes;
  const text = bytes.toString('latin1');
  return MULTIPART.test(type) ? overridesInMultipart(text) : overridesInForm(text);
}
