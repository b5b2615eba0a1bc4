import { promisify } from 'node:util';
import zlib from 'node:zlib';

/** Rejects with a RangeError past `maxOutputLength`, and with another error for damaged data. */
export type Decompress = (bytes: Uint8Array, options: { readonly maxOutputLength: number }) => Promise<Buffer>;

const gunzip = promisify(zlib.gunzip);

/** By the lower-case name in `Content-Encoding`. */
export const DECOMPRESSORS: ReadonlyMap<string, Decompress> = new Map<string, Decompress>([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  // It is sent with and without zlib's header, whose low four bits are 8 (RFC 1950).
  [
    'deflate',
    (bytes, options) => promisify((bytes[0] ?? 0) % 16 === 8 ? zlib.inflate : zlib.inflateRaw)(bytes, options),
  ],
  ['br', promisify(zlib.brotliDecompress)],
]);
