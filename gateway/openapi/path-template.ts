// The one parser of path keys: OpenAPI's own `{name}`, and the router syntax that generators leave in them.

export interface TemplateParameter {
  readonly written: string;
  /** Empty for a wildcard with no name. */
  readonly name: string;
  /** Set unless it is exactly one segment: `**` for any number, `*` for one or none, or a shape such as `shelves/*`. */
  readonly span: string | undefined;
}

export interface PathKey {
  /** Text and parameters, up to any query or fragment. */
  readonly parts: readonly (string | TemplateParameter)[];
  /** The query and the fragment, which generators add to tell operations of one path apart. */
  readonly suffix: string;
  /** The names in an RFC 6570 query, which springfox and Spring HATEOAS write: `/pets{?age,name}`. */
  readonly queryNames: readonly string[];
}

export const ANY_SEGMENTS = '**';

const PLAIN_PARAMETER = /\{([^{}]+)\}/g;
const QUERY_EXPANSION = /\{[?&][^{}]*\}/g;
/** Express 5's `{/:id}` and `{/*rest}`, and RFC 6570's `{/id}`. */
const OPTIONAL_SEGMENT = /\{\/:?([\w*-]+)\}/g;

const BRACED = String.raw`(?:[^{}]|\{[^{}]*\})*`;
const GROUPED = String.raw`(?:[^()]|\([^()]*\))*`;
/** Plain parentheses are text, as in OData's `/Users({id})`. */
const EXPRESSION = String.raw`\((?=[^(){}]*[*+\\[])${GROUPED}\)`;
const SEGMENT_END = '(?=/|$)';

/** Each way to write a parameter, and the same in braces. */
const SPELLINGS: readonly (readonly [spelling: string, inBraces: (...groups: string[]) => string])[] = [
  // `{id}`, `{*rest}`, `{id:\d+}`; and what is left when only Express's `:name` was converted: `{id}?`, `{rest}(.*)`
  [String.raw`\{(?!#)(${BRACED})\}(?:(${EXPRESSION})?([*+?])?${SEGMENT_END})?`, withConstraint],
  // Express, Fastify, Hono: `:id`, `:rest*`, `:rest(.*)`, `:rest{.+}`
  [String.raw`(?<=/):([\w-]+)(\(${GROUPED}\)|\{${BRACED}\})?([*+?])?${SEGMENT_END}`, withConstraint],
  // Express 5, Gin, Rails: `*rest`
  [String.raw`(?<=/)\*(\w+)$`, (name) => `*${name}`],
  // Flask, Django: `<id>`, `<path:rest>`
  [String.raw`<(?:(\w+):)?(\w+)>`, (converter, name) => `${name}:${converter}`],
  // Regular expressions: `(?P<rest>.+)`, `(.*)`, `.*`
  [String.raw`\(\?P?<(\w+)>(${GROUPED})\)`, (name, expression) => `${name}:${expression}`],
  [String.raw`(?<=/)(?:\(\.?[*+]\??\)|\.[*+])${SEGMENT_END}`, () => '*'],
  // Spring's `**`, and `*`, which to most routers is the rest of the path when it comes last
  [String.raw`\*\*+|(?<=/)\*$`, () => '*'],
  [String.raw`\*`, () => ''],
];
const MATCHERS = SPELLINGS.map(([spelling, inBraces]) => ({ matcher: new RegExp(spelling, 'y'), inBraces }));
const TEXT = /[^{:*<(.?#]+|(?!\{#)[^?#]/y;

function withConstraint(name: string, constraint: string, modifier: string): string {
  const expression = constraint === '(*)' ? '.*' : constraint.slice(1, -1);
  return modifier === '*' || modifier === '+' ? `*${name}` : name + (expression && `:${expression}`) + modifier;
}

export const withoutQueryExpansion = (key: string): string => key.replace(QUERY_EXPANSION, '');

export function parsePathKey(key: string): PathKey {
  const queryNames =
    key.match(QUERY_EXPANSION)?.flatMap((written) => written.slice(2, -1).match(/[^,*]+/g) ?? []) ?? [];
  const text = withoutQueryExpansion(key).replace(OPTIONAL_SEGMENT, '/{$1}?');
  const parts: (string | TemplateParameter)[] = [];
  let at = 0;
  for (let part = partAt(text, at); part !== undefined; part = partAt(text, at)) {
    parts.push(part);
    at += writtenAs(part).length;
  }
  return { parts, suffix: text.slice(at), queryNames };
}

const writtenAs = (part: string | TemplateParameter): string => (typeof part === 'string' ? part : part.written);

function partAt(text: string, at: number): string | TemplateParameter | undefined {
  for (const { matcher, inBraces } of MATCHERS) {
    matcher.lastIndex = at;
    const [written, ...groups] = matcher.exec(text) ?? [];
    if (written) return { written, ...readBraces(inBraces(...groups.map((group) => group ?? ''))) };
  }
  TEXT.lastIndex = at;
  return TEXT.exec(text)?.[0];
}

/** `*rest`, `rest*`, `rest...`, `proxy+`, `rest:path`, `rest:.*`, `name=shelves/*`, `id?`, `id:int=1` */
function readBraces(text: string): Omit<TemplateParameter, 'written'> {
  const [, before = '', name = '', after = ''] = /^([*+]*)(.*?)((?:[*+:=?]|\.{3}).*)?$/s.exec(text) ?? [];
  if (before !== '' || /^(?:[*+]|\.{3}|:path\??$)/.test(after)) return { name, span: ANY_SEGMENTS };
  if (/^=.*(?:\/|\*\*)/.test(after)) return { name, span: after.slice(1) };
  const [, expression = ''] = /^:(?:regex(?=\())?(.*)/s.exec(after) ?? [];
  const isOptional = /^(?::[\w:(),]+)?(?:\?$|=[^*])/.test(after);
  return { name, span: spanOfPattern(expression) ?? (isOptional ? '*' : undefined) };
}

const LOOKAROUND = /\(\?<?[!=][^()]*\)/g;
/** A class, an escape, a slash or a repeated dot. A lone dot is usually one that its author forgot to escape. */
const ATOM = /\[(?:\\.|[^\]\\])*\]|\\.|\/|\.(?=\)?[*+{])/g;
/** As gRPC gateways write `shelves/*`. */
const FIXED_SHAPE = /^[\w*-]+(?:\/[\w*-]+)+$/;

/** The span of a parameter whose regular expression takes a slash. The expression is never run: it could take for ever. */
export function spanOfPattern(pattern: string): string | undefined {
  if (pattern === '') return undefined;
  const bare = pattern.replace(/^\/(.*)\/[a-z]*$/s, '$1').replace(/^\^|\$$/g, '');
  const shape = bare.replaceAll('\\/', '/').replaceAll('[^/]+', '*');
  if (FIXED_SHAPE.test(shape) && !bare.includes('*')) return shape;
  return bare.replace(LOOKAROUND, '').match(ATOM)?.some(takesSlash) ? ANY_SEGMENTS : undefined;
}

function takesSlash(atom: string): boolean {
  try {
    return new RegExp(`^${atom}$`).test('/');
  } catch {
    return false;
  }
}

/** A path key less any query or fragment. */
export function pathnameOf(key: string): string {
  return /[?#]/.test(key) ? parsePathKey(key).parts.map(writtenAs).join('') : key;
}

// These two take a legal template, such as a repaired key or a server's URL, where all between braces is the name.

export function parameterNamesOf(template: string): string[] {
  return template.match(PLAIN_PARAMETER)?.map((written) => written.slice(1, -1)) ?? [];
}

/** A parameter that is given no value stays as it is. */
export function fillTemplate(template: string, valueFor: (name: string) => string | undefined): string {
  if (!template.includes('{')) return template;
  return template.replace(PLAIN_PARAMETER, (written, name: string) => valueFor(name) ?? written);
}
