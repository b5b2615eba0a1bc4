import { type JsonObject, objectEntries, objectOf } from '../json.js';
import { shapeOf, walk } from '../walk.js';

/** Rewrites, in place, every OAuth and OpenID Connect URL. */
export function mapSecurityUrls(document: JsonObject, urlFor: (url: string) => string): void {
  for (const [, scheme] of objectEntries(objectOf(document.components).securitySchemes)) {
    walk(scheme, 'SecurityScheme', (node, { type }) => {
      for (const [field, value] of Object.entries(node)) {
        if (typeof value === 'string' && shapeOf(type, field) === 'url') node[field] = urlFor(value);
      }
    });
  }
}
