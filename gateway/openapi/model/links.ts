import type { JsonObject } from '../json.js';
import { decodedFragment, formatPointer, parsePointer } from '../pointer.js';
import { type NodeType, walk } from './walk.js';

// The links in a document: its URL fields, and those in the Markdown of its descriptions.

const URL_FIELDS = new Map<NodeType, string>([
  ['Info', 'termsOfService'],
  ['Contact', 'url'],
  ['License', 'url'],
  ['ExternalDocs', 'url'],
  ['Example', 'externalValue'],
]);

const CODE = /(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)/s.source;
/** What precedes the address in `[text](url)`, `[label]: url` and `href="url"`. */
const OPENING = /\]\( *<?|^ {0,3}\[[^\]\n]+\]: *<?(?=[/#.])|<(?:a|img)\s[^<>]*?\b(?:href|src)=["']/.source;
const LINK = new RegExp(`${CODE}|(${OPENING})([^\\s"'<>()]+)`, 'gms');
const MAY_HOLD_LINK = /\][(:]|href=|src=/;

/** Rewrites every link in place. OAuth's endpoints are not among them. */
export function mapLinks(document: JsonObject, urlFor: (url: string) => string): void {
  walk(document, 'Document', (node, { type }) => {
    const field = URL_FIELDS.get(type);
    if (field && typeof node[field] === 'string') node[field] = urlFor(node[field]);
    if (typeof node.description !== 'string' || !MAY_HOLD_LINK.test(node.description)) return;
    node.description = node.description.replace(LINK, (text, _fence, opening: string | undefined, url: string) =>
      opening === undefined ? text : opening + urlFor(url),
    );
  });
}

/** New names by old name. One that is not listed stays. */
export type NewNames = Partial<Record<'tag' | 'operation' | 'schema' | 'path', ReadonlyMap<string, string>>>;

/** `#/Pets/findPet`, `#/Pets` */
const SWAGGER_UI_ANCHOR = /^(#!?\/)([^/]+)(?:\/([^/]+))?$/;
/** Each step of `#tag/Pets/operation/findPet`, `#/components/schemas/Pet` or `#/paths/~1pets/get`. */
const NAMED_STEP = /(?<=[#/])((tag|operation|schema|definition|path)s?\/)([^/]+)/g;

/** Redoc's spelling of a tag in an anchor. */
const slugOf = (tag: string): string =>
  tag
    .replace(/[^\p{L}\p{N}\s$*_+~.()'"!:@-]/gu, '')
    .trim()
    .replace(/[\s-]+/g, '-');

/** Makes the function that sends an anchor of Swagger UI, Redoc or Stoplight to the same place under its new name. */
export function createAnchorRenamer(names: NewNames): (url: string) => string {
  const slugs = new Map([...(names.tag ?? [])].map(([from, to]) => [slugOf(from), slugOf(to)]));
  const renamed = (text: string, name: string | undefined): string =>
    name === undefined ? text : encodeURIComponent(name).replaceAll('(', '%28').replaceAll(')', '%29');

  function renamedStep(kind: string, text: string): string {
    const name = decodedFragment(text);
    if (kind === 'tag') return renamed(text, slugs.get(slugOf(name)));
    if (kind !== 'path') return renamed(text, (kind === 'operation' ? names.operation : names.schema)?.get(name));
    const path = names.path?.get(parsePointer(`#/${text}`)?.[0] ?? '');
    return path === undefined ? text : formatPointer([path]).slice(2);
  }

  /** `#operations-My_pets-find` is the id of Swagger UI's element. A merged tag makes no id that a link could hold. */
  function fromElementId(url: string): string | undefined {
    for (const [tag, newTag] of names.tag ?? []) {
      const id = tag.replaceAll(' ', '_');
      if (url === `#operations-tag-${id}`) return `#/${renamed(tag, newTag)}`;
      const start = `#operations-${id}-`;
      if (url.startsWith(start))
        return `#/${renamed(tag, newTag)}/${renamedStep('operation', url.slice(start.length))}`;
    }
    return undefined;
  }

  return (url) => {
    if (!url.startsWith('#')) return url;
    if (url.startsWith('#operations-')) return fromElementId(url) ?? url;
    const [, start, tag = '', operation] = SWAGGER_UI_ANCHOR.exec(url) ?? [];
    const newTag = names.tag?.get(decodedFragment(tag));
    if (start && (newTag !== undefined || url.search(NAMED_STEP) === -1)) {
      return start + renamed(tag, newTag) + (operation ? `/${renamedStep('operation', operation)}` : '');
    }
    return url.replace(NAMED_STEP, (_text, step: string, kind: string, name: string) => step + renamedStep(kind, name));
  };
}
