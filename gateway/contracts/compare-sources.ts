import { type LoadOptions, loadSource } from '../documents/fetch/load-source.js';
import { getOwn, isObject, type JsonObject, objectEntries, setOwn } from '../openapi/json.js';
import { UNSTATED } from '../openapi/model/media-type.js';
import { schemesOf, UNDEFINED_SCHEME } from '../openapi/model/security.js';
import { located } from '../openapi/read/source-files.js';
import { normalizeDocument } from '../openapi/repair/normalize.js';
import { toOpenApi31 } from '../openapi/repair/upgrade.js';
import type { Change } from './diff/change.js';
import { diffDocuments } from './diff/diff.js';

/** Compares two files or URLs, in any version of OpenAPI. Throws a DocumentError when one cannot be used. */
export async function compareSources(
  before: string,
  after: string,
  options: LoadOptions & { ignore?: readonly string[] } = {},
): Promise<Change[]> {
  const load = async (source: string): Promise<JsonObject> => {
    const { document: written, url } = await loadSource(source, options);
    const { swagger } = written;
    if (swagger !== undefined) written.produces ??= [UNSTATED];
    try {
      const document = toOpenApi31(normalizeDocument(written).document);
      restoreSchemes(document, written);
      return swagger === undefined ? document : { ...document, swagger };
    } catch (error) {
      throw located(error, url);
    }
  };
  return diffDocuments(await load(before), await load(after), options.ignore);
}

/** Repair drops what a flawed security scheme says. A change to that is still a change that its author made. */
function restoreSchemes(document: JsonObject, written: JsonObject): void {
  const schemes = schemesOf(document);
  for (const [name, scheme] of objectEntries(schemesOf(written))) {
    const repaired = getOwn(schemes, name);
    if (!isObject(repaired)) continue;
    if (repaired[UNDEFINED_SCHEME]) setOwn(schemes, name, scheme);
    else if (isObject(scheme.flows) && repaired.flows) repaired.flows = scheme.flows;
  }
}
