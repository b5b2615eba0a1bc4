import type { Refusal } from '../../common/problem-details.js';
import { type BodySource, decompressed, hasBody } from '../validation/request-body.js';
import { EVERY_METHOD, overridesInForm, overridesInMultipart } from './methods.js';

const URL_ENCODED = /^application\/x-www-form-urlencoded/i;
const MULTIPART = /^multipart\//i;

/** Whether the body could carry a `_method` field. Rack takes a body with no type for a form. */
export function isFormPost({ message }: BodySource): boolean {
  if (message.method !== 'POST' || !hasBody(message)) return false;
  const type = message.headers['content-type'];
  return type === undefined || URL_ENCODED.test(type) || MULTIPART.test(type);
}

/** The methods that a form names. */
export async function overridesInBody(source: BodySource, isDocumented: boolean): Promise<string[] | Refusal> {
  const type = source.message.headers['content-type'] ?? '';
  const bytes = await decompressed(source);
  if (Buffer.isBuffer(bytes)) {
    const text = bytes.toString('latin1');
    return MULTIPART.test(type) ? overridesInMultipart(text) : overridesInForm(text);
  }
  if (bytes.status !== 413 || URL_ENCODED.test(type)) return bytes;
  // A large upload cannot be held in memory. It passes unread only where the document expects a POST.
  return isDocumented ? [] : [...EVERY_METHOD];
}
