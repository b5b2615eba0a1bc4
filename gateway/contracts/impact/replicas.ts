import * as z from 'zod';
import { messageOf, UserError } from '../../common/errors.js';
import { isObject, type Json, type JsonObject, objectOf, stringOf } from '../../openapi/json.js';
import { fromJson } from '../../openapi/text/json-text.js';
import type { Client } from '../check/client.js';
import { routeSchema } from '../history/store/format.js';

const route = routeSchema.extend({ shadowedBy: z.array(z.string()), shadowedAt: z.array(z.string()).optional() });

const MAX_REPLY_BYTES = 256 * 2 ** 20;

const document = z.custom<JsonObject>(isObject);

const liveSchema = z.object({
  mounting: z.object({
    routes: z.tuple([route], route),
    withheldPaths: z.array(z.object({ pattern: z.string(), except: z.array(z.string()) })).optional(),
    specBase: z.string().optional(),
    sourcePath: z.string().optional(),
  }),
  hide: z.array(z.string()),
  mounted: document,
  published: document,
});

/** What `impact` needs of /api/traffic. */
const useSchema = z.object({
  method: z.string(),
  path: z.string(),
  use: z.string(),
  doubt: z.string().optional(),
  calls: z.number(),
  lastCalledAt: z.string().nullable(),
  callers: z.array(z.object({ name: z.string(), calls: z.number() })),
});
const serviceSchema = z.object({ operations: z.array(useSchema) });
const trafficSchema = z.object({ recordId: z.string(), services: z.array(serviceSchema) });

export type LiveDocument = z.output<typeof liveSchema>;
export type Use = z.output<typeof useSchema>;

/** What one admin port said. */
export interface Replica {
  readonly url: string;
  /** Why it said nothing. */
  readonly failure?: string;
  readonly recordId?: string;
  /** Undefined if it does not watch the service. */
  readonly service?: z.output<typeof serviceSchema> | undefined;
}

class Unreachable extends Error {}

/** Undefined for a 404. Throws a UserError where asking again would not help. */
async function get<Value>(client: Client, target: string, schema: z.ZodType<Value>): Promise<Value | undefined> {
  const authorization = client.docsAuthorization;
  const headers = { ...(authorization && { authorization }), ...client.headers };
  const { status, body } = await client
    .send({ method: 'GET', target, headers }, { maxBytes: MAX_REPLY_BYTES, wants: () => true })
    .catch((error) => Promise.reject(new Unreachable(messageOf(error))));
  if (status >= 500) throw new Unreachable(`status ${status}`);
  if (status === 404) return undefined;
  if (status === 401)
    throw new UserError(`${client.url} needs the right admin token. Give --admin-token, or set SPECGATE_ADMIN_TOKEN.`);
  const value = parsed(body);
  const result = schema.safeParse(value);
  if (status === 200 && result.success) return result.data;
  const detail = stringOf(objectOf(value).detail) ?? "Give the address of Specgate's admin port.";
  throw new UserError(`${client.url} answered ${status}, with no traffic record. ${detail}`);
}

function parsed(body: Buffer | undefined): Json | undefined {
  try {
    return fromJson(String(body), Number.POSITIVE_INFINITY);
  } catch {
    return undefined;
  }
}

export async function askForUse(client: Client, group: string, since: string): Promise<Replica> {
  const [service = ''] = group.split('.');
  try {
    const traffic = await get(client, `/api/traffic?${new URLSearchParams({ group: service, since })}`, trafficSchema);
    if (!traffic) throw new UserError(`${client.url} has no /api/traffic. Give the address of Specgate's admin port.`);
    return { url: client.url, recordId: traffic.recordId, service: traffic.services[0] };
  } catch (error) {
    if (error instanceof Unreachable) return { url: client.url, failure: error.message };
    throw error;
  }
}

/** From the first replica that has it. */
export async function askForDocument(clients: readonly Client[], group: string): Promise<LiveDocument> {
  for (const client of clients) {
    const live = await get(client, `/api/documents/${encodeURIComponent(group)}`, liveSchema).catch((error) => {
      throw error instanceof Unreachable ? new UserError(`${client.url} gave no document: ${error.message}.`) : error;
    });
    if (live) return live;
  }
  throw new UserError(`The gateway has no document of a service "${group}". Its status page lists the groups.`);
}
