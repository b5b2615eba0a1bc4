import { gunzipSync, gzipSync } from 'node:zlib';
import { bytesOf, digestOfText, isGzip } from '../../common/bytes.js';
import { DocumentError } from '../../common/errors.js';
import { mentions, withoutAddresses } from '../../common/own-addresses.js';
import { type Json, type JsonObject, objectOf } from '../../openapi/json.js';
import { decodeText } from '../../openapi/text/decode.js';
import { canonicalJson, fromJson, toJson } from '../../openapi/text/json-text.js';
import { checkBeforeWriting } from '../../openapi/text/limits.js';
import { shortened } from '../diff/schema/wording.js';
import { hiddenIn, withoutHidden } from './public-document.js';
import type { VersionRecord } from './store/format.js';
import { compileHidden, type Hidden } from './visibility.js';

// These run in the thread pool.

export function parseStored(stored: Uint8Array): JsonObject {
  return objectOf(fromJson(decodeText(isGzip(stored) ? gunzipSync(stored) : stored)));
}

export const digestOfDocument = (document: JsonObject): string =>
  digestOfText(withoutAddresses(canonicalJson(document)));

export function inspect(input: {
  json: Uint8Array;
  hosts: readonly string[];
  patterns: readonly string[];
  /** A version that is stored already. */
  known: { digest: string; hosts: readonly string[]; stored: Uint8Array } | undefined;
  compress: boolean;
}): (Pick<VersionRecord, 'digest' | 'checksum' | 'version' | 'hosts' | 'hidden'> & { stored: Uint8Array }) | undefined {
  const document = parseStored(input.json);
  const { known } = input;
  const text = canonicalJson(document);
  const digest = digestOfText(withoutAddresses(text));
  if (digest === known?.digest) return undefined;
  const hosts = input.hosts.filter((host) => mentions(text, host));
  // Both lose the same names, since a host's name may be an ordinary word of theirs too.
  const both = [...hosts, ...(known?.hosts ?? [])];
  if (
    known &&
    both.length > 0 &&
    withoutAddresses(text, both) === withoutAddresses(canonicalJson(parseStored(known.stored)), both)
  )
    return undefined;
  if (!input.compress) checkBeforeWriting(document, 'indented json');
  // The copy sheds zlib's spare capacity, which would be kept with it.
  const stored = input.compress
    ? isGzip(input.json)
      ? input.json
      : new Uint8Array(gzipSync(input.json))
    : bytesOf(`${toJson(document, 2)}\n`);
  const version = shortened(String(objectOf(document.info).version ?? ''));
  return { digest, checksum: digestOfText(stored), version, hosts, hidden: hiddenIn(document, input.patterns), stored };
}

export function hasDigest({ stored, digest }: { stored: Uint8Array; digest: string }): boolean {
  try {
    return digestOfDocument(parseStored(stored)) === digest;
  } catch (error) {
    if (error instanceof DocumentError || isGzip(stored)) return false;
    throw error;
  }
}

/** The document as the catalog gave it. */
export function unpack(stored: Uint8Array): Uint8Array {
  return bytesOf(toJson(parseStored(stored)));
}

export function publish(input: { stored: Uint8Array; hidden: Hidden; prefix: string; servers: Json }): Uint8Array {
  const { openapi, info, ...rest } = withoutHidden(
    parseStored(input.stored),
    compileHidden(input.hidden, [input.prefix]),
  );
  return bytesOf(toJson({ openapi, info, servers: input.servers, ...rest }));
}
