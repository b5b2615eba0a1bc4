import { messageOf, UserError } from '../../common/errors.js';
import { percentDecoded } from '../../common/percent-decoding.js';
import { arrayOf, isObject, type JsonObject, objectOf, stringOf } from '../../openapi/json.js';
import { decodeText } from '../../openapi/text/decode.js';
import { fromJson } from '../../openapi/text/json-text.js';
import type { Client } from './client.js';

const DOCS_PATH = '/v3/api-docs';
const MAX_MEGABYTES = 256;

/** One group's document, or the merged one. */
export async function readDocument(client: Client, group?: string): Promise<JsonObject> {
  const target = group === undefined ? DOCS_PATH : `${DOCS_PATH}/${encodeURIComponent(group)}`;
  const document = await readObject(client, target);
  if (typeof document.openapi !== 'string') throw unusable(client, target, 'is not an OpenAPI 3 document');
  return document;
}

export async function readGroupNames(client: Client): Promise<string[]> {
  const target = `${DOCS_PATH}/swagger-config`;
  const { urls } = await readObject(client, target);
  if (!Array.isArray(urls)) throw unusable(client, target, 'lists no groups');
  // The listed addresses may be public ones, so none is called. A group's name ends its own; `name` is for display.
  const names = arrayOf(urls)
    .map(objectOf)
    .flatMap(({ url, name }) => {
      const [whole, group] = /\/v3\/api-docs(?:\/([^/]+))?$/.exec(stringOf(url) ?? '') ?? [];
      return (whole ? group && percentDecoded(group) : stringOf(name)) ?? [];
    });
  return [...new Set(names)].sort();
}

async function readObject(client: Client, target: string): Promise<JsonObject> {
  const { docsAuthorization: authorization } = client;
  const headers = { ...client.headers, accept: 'application/json', ...(authorization && { authorization }) };
  const reading = { maxBytes: MAX_MEGABYTES * 1024 ** 2, wants: () => true };
  const { status, body } = await client.send({ method: 'GET', target, headers }, reading).catch((error) => {
    throw unusable(client, target, `gave ${messageOf(error)}`, 'Check the address, and that the gateway is running.');
  });
  if (status !== 200) throw unusable(client, target, `answered ${status}`, remedyFor(status));
  if (!body) throw unusable(client, target, `is over the limit of ${MAX_MEGABYTES} MB`, 'Use one group at a time.');
  try {
    const value = fromJson(decodeText(body));
    return isObject(value) ? value : {};
  } catch {
    throw unusable(client, target, 'is not JSON');
  }
}

function remedyFor(status: number): string | undefined {
  if (status === 401) return 'Give credentials, as user:password@ in the address or with --header.';
  if (status === 403) return "Check the credentials, and the gateway's docs.access setting.";
  if (status === 404) return "Check the address, the group's name, and that docs.access is not off.";
  if (status >= 500) return 'Try again when the gateway is ready.';
  return status >= 300 && status < 400 ? 'Redirects are not followed: give the final address.' : undefined;
}

function unusable(client: Client, target: string, fault: string, remedy = "Give the gateway's public address."): Error {
  return new UserError(`${client.url}${target} ${fault}. ${remedy}`);
}
