import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const BYTES_PER_COLLECTION = 4 * 2 ** 20;

let collect: ((options: { type: 'minor' }) => void) | undefined;

/**
 * Node allocates each chunk of a body outside the heap, and V8 lets the dead ones pile up: to 80 MB in Node 24.
 * So a large body has the young generation collected now and then, which is quick.
 * Takes the bytes that one body has passed since it last did so, and returns the count to go on from.
 */
export function collectChunks(bytes: number): number {
  if (bytes < BYTES_PER_COLLECTION) return bytes;
  collect ??= exposeCollector();
  collect?.({ type: 'minor' });
  return 0;
}

function exposeCollector(): typeof collect {
  if (globalThis.gc !== undefined) return globalThis.gc;
  // The flag affects only contexts made while it is set.
  setFlagsFromString('--expose-gc');
  const exposed: typeof collect = runInNewContext('globalThis.gc');
  setFlagsFromString('--no-expose-gc');
  return exposed;
}
