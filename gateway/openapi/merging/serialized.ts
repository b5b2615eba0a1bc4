import { randomUUID } from 'node:crypto';
import type { Json } from '../json.js';
import { toJson } from '../text/json-text.js';

/**
 * The members of a JSON object or list, without its brackets, as UTF-8. No piece means no member.
 * The gateway's address belongs between the pieces, as it is known only when a caller asks.
 */
export type Members = readonly Uint8Array[];

/** Stands for that address in a URL. It is random, so no document can hold it, and it is never served. */
export const GATEWAY_ADDRESS = randomUUID();

// Unlike a Buffer, its result shares no pool, all of which would be copied between threads.
const encoder = new TextEncoder();

export const bytesOf = (text: string): Uint8Array => encoder.encode(text);

export function membersText(container: Json): string {
  return toJson(container).slice(1, -1);
}

export function membersOf(container: Json): Members {
  const text = membersText(container);
  return text === '' ? [] : text.split(GATEWAY_ADDRESS).map(bytesOf);
}
