import { createHash, hash, timingSafeEqual } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';

// Large buffers are handled a slice at a time, so that they do not hold up the event loop.
const SLICE = 1024 * 1024;
const MAX_GZIP_RATIO = 1032;

async function forEachSlice(chunks: readonly Uint8Array[], use: (slice: Uint8Array) => void): Promise<void> {
  let sincePause = 0;
  for (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += SLICE) {
      const slice = chunk.subarray(start, start + SLICE);
      use(slice);
      sincePause += slice.length;
      if (sincePause < SLICE) continue;
      sincePause = 0;
      await setImmediate();
    }
  }
}

export async function digestOf(bytes: Uint8Array): Promise<string> {
  if (bytes.length <= SLICE) return digestOfText(bytes);
  const sliced = createHash('sha256');
  await forEachSlice([bytes], (slice) => sliced.update(slice));
  return sliced.digest('base64url');
}

export const digestOfText = (text: string | Uint8Array): string => hash('sha256', text, 'base64url');

/** Compares in constant time. Hashing first hides the secret's length too. */
export const isSameSecret = (given: string, expected: string): boolean =>
  timingSafeEqual(Buffer.from(digestOfText(given)), Buffer.from(digestOfText(expected)));

/** `Buffer.concat`. A large result is in shared memory, so that it goes to a thread without being copied. */
export async function joined(chunks: readonly Uint8Array[]): Promise<Buffer> {
  const size = chunks.reduce((sum, { length }) => sum + length, 0);
  const whole = size > 2 * SLICE ? Buffer.from(new SharedArrayBuffer(size)) : Buffer.allocUnsafeSlow(size);
  let offset = 0;
  await forEachSlice(chunks, (slice) => {
    whole.set(slice, offset);
    offset += slice.length;
  });
  return whole;
}

const encoder = new TextEncoder();

/** UTF-8. Unlike a Buffer it shares no pool, all of which would be copied between threads. */
export const bytesOf = (text: string): Uint8Array => encoder.encode(text);

export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

/** gzip states it in its last four bytes (RFC 1952). A damaged file may state anything, so that is capped. */
export function unpackedSize(bytes: Uint8Array): number {
  if (!isGzip(bytes) || bytes.length < 4) return bytes.length;
  return Math.min(Buffer.from(bytes.subarray(-4)).readUInt32LE(), MAX_GZIP_RATIO * bytes.length);
}
