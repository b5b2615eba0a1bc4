import * as z from 'zod';
import { bytesOf } from '../../../common/bytes.js';
import { LEVELS } from '../../../common/diff-rules.js';

/** Raise it only for a change that earlier releases would misread. They ignore keys that they do not know. */
export const FORMAT = 1;
export const FORMAT_FILE = 'format.json';
export const HISTORY_FOLDER = 'history';
export const SET_ASIDE = '.corrupt';

export const formatSchema = z.object({ format: z.union([z.number(), z.string()]) });

const summary = z.object({ breaking: z.number(), warning: z.number(), info: z.number() });
const change = z.object({
  level: z.enum(LEVELS),
  rule: z.string(),
  operation: z.string(),
  place: z.string(),
  message: z.string(),
});

export const routeSchema = z.object({
  host: z.string().optional(),
  prefix: z.string(),
  basePath: z.string(),
  exact: z.boolean().optional(),
  withheld: z.boolean().optional(),
});

export const recordSchema = z.object({
  group: z.string(),
  service: z.string(),
  /** That of the first route. */
  prefix: z.string(),
  /** Absent from the versions of earlier releases. */
  routes: z.array(routeSchema).readonly().optional(),
  seenAt: z.iso.datetime(),
  /** `info.version` */
  version: z.string(),
  instanceVersion: z.string().optional(),
  openapiVersion: z.string(),
  sourcePaths: z.array(z.string()),
  /** SHA-256 of the document with its keys sorted and instances' addresses left out. */
  digest: z.string(),
  /** SHA-256 of the file as it was written, which is cheaper to check. */
  checksum: z.string(),
  /** The instances' own host names, node names and addresses that the document mentions. */
  hosts: z.array(z.string()).optional(),
  /** The operations that were hidden when it was seen, by a mark or by the settings. */
  hidden: z.array(z.string()),
  /** The path patterns that the settings hid at the time. */
  hiddenPatterns: z.array(z.string()),
  /** Absent from a group's first version. */
  previous: z
    .object({
      version: z.string(),
      prefix: z.string(),
      hidden: z.array(z.string()),
      /** False when the earlier document was lost, or the two were too complex. */
      compared: z.boolean(),
      /** Whether the documents differ outside the hidden operations, if only in their wording. */
      differsInPublic: z.boolean(),
    })
    .optional(),
  changes: z.array(change),
  /** The changes past the limit of a record, counted by operation. */
  unlisted: z.array(summary.extend({ operation: z.string() })),
});

export type VersionRecord = z.output<typeof recordSchema>;

/** A version is named for when it was first seen. A number would show the public where a hidden version lies. */
export const idOf = (time: number): string => new Date(time).toISOString().replace(/[:.]/g, '-');
export const timeOf = (id: string): number => Date.parse(id.replace(/-(\d\d)-(\d\d)-(\d+)Z$/, ':$1:$2.$3Z'));

export const VERSION_FILE = /^(\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d-\d{3}Z)\.(version|openapi)\.json$/;

export interface Version {
  readonly folder: string;
  readonly id: string;
}

export const recordPath = ({ folder, id }: Version): string => `${HISTORY_FOLDER}/${folder}/${id}.version.json`;
export const documentPath = ({ folder, id }: Version): string => `${HISTORY_FOLDER}/${folder}/${id}.openapi.json`;
/** An empty file beside the version with which a service stopped serving the group. */
export const droppedPath = ({ folder, id }: Version): string => `${HISTORY_FOLDER}/${folder}/${id}.dropped`;

export const encode = (value: object): Uint8Array => bytesOf(`${JSON.stringify(value, null, 2)}\n`);

/** Undefined for anything but what the schema describes. */
export function decode<Value>(bytes: Uint8Array, schema: z.ZodType<Value>): Value | undefined {
  try {
    return schema.parse(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return undefined;
  }
}
