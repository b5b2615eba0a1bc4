import { type Json, type JsonObject, objectEntries, objectOf } from '../../openapi/json.js';
import type { Scope } from './scope.js';
import { shortened, shown } from './wording.js';

/** Compares two `content` maps. */
export function compareContent(scope: Scope, before: Json | undefined, after: Json | undefined): void {
  const [old, current] = [mediaTypesOf(scope, 'before', before), mediaTypesOf(scope, 'after', after)];
  const continued = new Set<string>();
  for (const [type, media] of old) {
    const wider = rangesOf(type).find((range) => current.has(range));
    const narrower = wider
      ? []
      : [...current.keys()].filter((other) => !old.has(other) && rangesOf(other).includes(type));
    const here = scope.at(`(${shortened(type)})`);
    const successors = wider ? [wider] : narrower;
    const became = `The media type ${shortened(type)} became ${shortened(successors.join(', '))}.`;
    if (successors.length === 0) here.report('media-type-removed', `The media type ${shortened(type)} was removed.`);
    else if (!wider) here.report('media-type-narrowed', became);
    else if (wider !== type) here.report('media-type-widened', became);
    for (const successor of successors) {
      continued.add(successor);
      compareMedia(here, media, current.get(successor) ?? {}, isText(type) && isText(successor));
    }
  }
  for (const type of current.keys()) {
    if (continued.has(type)) continue;
    scope.at(`(${shortened(type)})`).report('media-type-added', `The media type ${shortened(type)} was added.`);
  }
}

function mediaTypesOf(scope: Scope, version: 'before' | 'after', content: Json | undefined): Map<string, JsonObject> {
  return new Map(
    Object.entries(objectOf(content)).map(([name, media]) => {
      const [type = '', ...parameters] = name.toLowerCase().replace(/[\s"]/g, '').split(';');
      const kept = parameters.filter((parameter) => parameter !== '' && parameter !== 'charset=utf-8');
      return [[type, ...kept.sort()].join(';'), scope.resolve(version, media) ?? {}];
    }),
  );
}

/** The media type itself and the ranges that hold it, the closest first (RFC 9110, 12.5.1). */
function rangesOf(mediaType: string): string[] {
  const [bare = ''] = mediaType.split(';');
  return [mediaType, bare, bare.replace(/\/.*\+/, '/*+'), bare.replace(/\/.*/, '/*'), '*/*'];
}

const isText = (mediaType: string): boolean => /^text\/(plain|csv)|xml\b|form-urlencoded|form-data/.test(mediaType);

function compareMedia(scope: Scope, before: JsonObject, after: JsonObject, asText: boolean): void {
  const { documents } = scope;
  scope.compareShapes(documents.before.read(before.schema), documents.after.read(after.schema), asText);
  if (before.itemSchema !== undefined || after.itemSchema !== undefined) {
    scope
      .at('item')
      .compareShapes(documents.before.read(before.itemSchema), documents.after.read(after.itemSchema), asText);
  }
  const [old, current] = [new Map(objectEntries(before.encoding)), new Map(objectEntries(after.encoding))];
  for (const [name, from] of old) {
    const to = current.get(name);
    const changed = ['contentType', 'style', 'explode'].filter(
      (key) => from[key] !== undefined && to?.[key] !== undefined && from[key] !== to[key],
    );
    for (const key of changed) {
      const message = `The ${key} of "${shortened(name)}" changed from ${shown(from[key])} to ${shown(to?.[key])}.`;
      scope.report('serialization-changed', message);
    }
  }
}
