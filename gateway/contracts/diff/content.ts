import { type Json, type JsonObject, objectEntries, objectOf } from '../../openapi/json.js';
import { compareUse, type Use } from './schema/properties.js';
import { type Shape, stated } from './schema/shape.js';
import type { Scope } from './scope.js';
import { shortened, shown } from './wording.js';

/** Compares two `content` maps. */
export function compareContent(scope: Scope, before: Json | undefined, after: Json | undefined): void {
  const [old, current] = [mediaTypesOf(scope, 'before', before), mediaTypesOf(scope, 'after', after)];
  // Whoever reads JSON can read `+json` (RFC 6839, 3.1), whereas a server takes only the types that it names.
  const rangesOf = (type: string): string[] => rangesHolding(type, scope.side === 'response');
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

/** OpenAPI 3.0 spells a file as a binary string, and 3.1 by leaving the schema out. */
function isRestatedFile(shapes: readonly Shape[]): boolean {
  const isAbsent = ({ members, unions }: Shape): boolean => members.length + unions.length === 0;
  const isFile = (shape: Shape): boolean =>
    (stated(shape, 'format').includes('binary') || stated(shape, 'contentMediaType').length > 0) &&
    ['minLength', 'maxLength', 'contentEncoding'].every((keyword) => stated(shape, keyword).length === 0);
  return shapes.some(isAbsent) && shapes.some(isFile);
}

/** The media type itself and the ranges that hold it, the closest first (RFC 9110, 12.5.1). */
function rangesHolding(mediaType: string, bySuffix: boolean): string[] {
  const [bare = ''] = mediaType.split(';');
  const syntax = bySuffix ? bare.replace(/\/.*\+/, '/') : bare;
  return [mediaType, bare, bare.replace(/\/.*\+/, '/*+'), syntax, bare.replace(/\/.*/, '/*'), '*/*'];
}

const isText = (mediaType: string): boolean => /^text\/(plain|csv)|xml\b|form-urlencoded|form-data/.test(mediaType);

function compareMedia(scope: Scope, before: JsonObject, after: JsonObject, asText: boolean): void {
  const { documents } = scope;
  const [oldShape, newShape] = [documents.before.read(before.schema), documents.after.read(after.schema)];
  const useOf = ({ deprecated }: Shape): Use => ({ required: false, deprecated });
  compareUse('schema', useOf(oldShape), useOf(newShape), (kind, message) => scope.report(kind, message));
  if (!isRestatedFile([oldShape, newShape])) scope.compareShapes(oldShape, newShape, asText);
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
