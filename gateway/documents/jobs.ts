import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { bytesOf, digestOfText, isGzip } from '../common/bytes.js';
import { withoutAddresses } from '../common/own-addresses.js';
import type { Problem } from '../model/problem.js';
import { isObject, objectOf } from '../openapi/json.js';
import { type Mounting, mountDocument } from '../openapi/mapping/mount.js';
import { type RoutePaths, routePathsOf } from '../openapi/mapping/route-paths.js';
import { sortedValue } from '../openapi/model/tree.js';
import { type Publication, type Publishing, publishDocument } from '../openapi/publishing/publish.js';
import { bundle, type Needs } from '../openapi/read/bundle.js';
import { parseFile } from '../openapi/read/parse-file.js';
import { sizeOf } from '../openapi/read/source-files.js';
import { toOpenApi30 } from '../openapi/repair/downgrade.js';
import { normalizeDocument } from '../openapi/repair/normalize.js';
import { decodeText } from '../openapi/text/decode.js';
import { fromJson, toJson } from '../openapi/text/json-text.js';
import { checkAfterRepairs, checkBeforeWriting } from '../openapi/text/limits.js';
import { toYaml } from '../openapi/text/yaml-text.js';
import { mapFiles, type ReadFiles } from './fetch/read-file.js';
import type { DocumentRequest } from './views.js';

// These run in the thread pool. Each takes and returns plain data, and keeps no state.

interface BuildInput {
  readonly files: ReadFiles;
  readonly mounting: Mounting;
  readonly publishing: Publishing;
}

export interface BuiltDocument {
  readonly publication: Publication;
  /** Changes when anything that is served of the document does. */
  readonly servedDigest: string;
  /** About how many bytes it adds to the merged document. */
  readonly partBytes: number;
  readonly openapiVersion: string;
  readonly problems: readonly Problem[];
  /** The gzipped JSON with public paths, before anything is hidden: for the archive, and for checking replies. */
  readonly mounted: Uint8Array;
  readonly mountedDigest: string;
  /** The routes that gave those paths. */
  readonly routes: readonly RoutePaths[];
}

/** The files come back compressed, since they are kept only for when the settings change. */
export function build({ files, mounting, publishing }: BuildInput): { files: ReadFiles; built: BuiltDocument } | Needs {
  const bundled = bundle(files);
  if ('needs' in bundled) return bundled;
  const normalized = normalizeDocument(bundled.document);
  checkAfterRepairs(normalized.document, sizeOf(files));
  const mounted = mountDocument(normalized.document, mounting);
  checkBeforeWriting(mounted.document, 'json');
  const publication = publishDocument(mounted, publishing);
  const { own, part, customParts } = publication;
  const json = toJson(mounted.document);
  const built = {
    publication,
    servedDigest: measure([own, part, customParts]).digest,
    partBytes: measure(part).bytes,
    openapiVersion: normalized.openapiVersion,
    problems: [bundled, normalized, mounted, publication].flatMap(({ problems }) => problems),
    mounted: gzipped(json),
    mountedDigest: digestOfText(json),
    routes: mounting.routes.map(routePathsOf),
  };
  return {
    files: mapFiles(files, (file) => (isGzip(file.bytes) ? file : { ...file, bytes: gzipped(file.bytes) })),
    built,
  };
}

// The copy drops zlib's spare room.
const gzipped = (data: Uint8Array | string): Uint8Array => new Uint8Array(gzipSync(data, { level: 1 }));

function measure(data: unknown): { digest: string; bytes: number } {
  const hash = createHash('sha256');
  let bytes = 0;
  const outline = JSON.stringify(data, (_key, value) => {
    if (!(value instanceof Uint8Array)) return value;
    hash.update(value);
    bytes += value.length;
    return value.length;
  });
  return { digest: hash.update(outline).digest('base64url'), bytes: bytes + outline.length };
}

/** The same for two instances' files that differ only in layout, key order and the instance's own address. */
export function fingerprint({ bytes, hosts }: { bytes: Uint8Array; hosts: readonly string[] }): string {
  const content = parseFile(bytes);
  // Swagger 2.0's counterpart of `servers`.
  if (isObject(content) && content.swagger !== undefined) delete content.host;
  checkBeforeWriting(content, 'json');
  const text = toJson(sortedValue(content)).replace(/"url":"https?:\/\/[^/"]*/g, '"url":"');
  return digestOfText(withoutAddresses(text, hosts));
}

export function convert({
  json,
  format,
  openapi,
}: { json: Uint8Array } & Pick<DocumentRequest, 'format' | 'openapi'>): Uint8Array {
  const served = objectOf(fromJson(decodeText(json), Number.POSITIVE_INFINITY));
  const document = openapi ? toOpenApi30(served) : served;
  checkBeforeWriting(document, format);
  return bytesOf(format === 'yaml' ? toYaml(document) : toJson(document));
}
