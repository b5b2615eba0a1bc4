import { arrayOf, getOwn, type Json, objectOf, stringOf } from '../json.js';
import { fillTemplate } from '../path-template.js';

export interface Address {
  /** Lower case, and empty for a relative URL. */
  readonly origin: string;
  /** With no trailing slash, so empty for the root. */
  readonly path: string;
}

const WITH_AUTHORITY = /^((?:[^/?#]*:)?\/\/[^/?#]*)([^?#]*)/s;

/** A first segment that can only be a host: `api.example.com`, `localhost:8080`, or a variable with no default. */
const BARE_HOST = /^(localhost|[^/?#]*:[^/?#]*|[\w.-]+\.[a-z]{2,}|\d+(?:\.\d+){3}|\{[^/]*\})(?=[/?#]|$)([^?#]*)/is;

/** With its variables at their defaults. */
export function serverUrlOf(server: Json | undefined): string {
  const { url, variables } = objectOf(server);
  const defaultOf = (name: string): string | undefined =>
    objectOf(getOwn(objectOf(variables), name)).default?.toString();
  return fillTemplate(stringOf(url)?.trim() ?? '', defaultOf);
}

/** Where the first of these servers is. Undefined if it says nothing. */
export function addressOf(servers: Json | undefined, sourcePath: string): Address | undefined {
  const url = servers === undefined ? '' : serverUrlOf(arrayOf(servers)[0]);
  // `/` is what OpenAPI assumes when there is no server.
  return url === '' || url === '/' ? undefined : splitUrl(url, sourcePath);
}

// By hand, since `new URL()` throws on `localhost:__PORT__` and on `{variables}`.
function splitUrl(url: string, sourcePath: string): Address {
  const [, origin = '', path = url.replace(/[?#].*/s, '')] = WITH_AUTHORITY.exec(url) ?? BARE_HOST.exec(url) ?? [];
  const isBesideSource = origin === '' && /^\.\.?(?:\/|$)/.test(path);
  const directory = isBesideSource ? sourcePath.replace(/[^/]*$/, '') : '';
  return { origin: origin.toLowerCase(), path: cleanPath(`${directory}/${path}`) };
}

export function cleanPath(path: string): string {
  const segments: string[] = [];
  for (const segment of path.split('/')) {
    if (segment === '..') segments.pop();
    else if (segment !== '' && segment !== '.') segments.push(`/${segment}`);
  }
  return segments.join('');
}

/** Whether `path` is `base` or lies below it, by whole segments. A query or a fragment ends a segment too. */
export function liesUnder(path: string, base: string): boolean {
  return path.startsWith(base) && '/?#'.includes(path.charAt(base.length));
}
