import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import type { ServedDocument } from './views.js';

/** `slot` names what is asked for, and holds only its latest version. */
export type ServedCache = (slot: string, etag: string, build: () => Promise<Buffer>) => ServedDocument;

interface Kept {
  readonly etag: string;
  readonly bytes: Promise<Buffer>;
}

const MAX_BYTES = 64 * 1024 * 1024;
const LARGE = 2 * 1024 * 1024;

export function createServedCache(maxBytes = MAX_BYTES): ServedCache {
  const cache = new LRUCache<string, Kept>({ maxSize: maxBytes });

  function kept(slot: string, etag: string, build: () => Promise<Buffer>): Promise<Buffer> {
    const known = cache.get(slot);
    if (known?.etag === etag) return known.bytes;
    const entry = { etag, bytes: build() };
    cache.set(slot, entry, { size: 1 });
    entry.bytes.then(
      ({ length }) => {
        // A document larger than the whole cache is the one that it costs most to build again.
        if (cache.peek(slot) === entry) cache.set(slot, { ...entry }, { size: Math.min(length + 1, maxBytes >> 1) });
      },
      () => cache.peek(slot) === entry && cache.delete(slot),
    );
    return entry.bytes;
  }

  return (slot, etag, build) => {
    const body = (): Promise<Buffer> => kept(`plain ${slot}`, etag, build);
    return { etag, body, gzipped: () => kept(`gzip ${slot}`, etag, async () => compressed(await body())) };
  };
}

// After a change someone is waiting, and for a large document the default level takes three times as long.
function compressed(bytes: Buffer): Promise<Buffer> {
  const isLarge = bytes.length > LARGE;
  return promisify(gzip)(bytes, isLarge ? { level: 1, chunkSize: 256 * 1024 } : {});
}
