import { percentDecoded } from '../../common/percent-decoding.js';
import type { Problem } from '../../model/problem.js';
import { arrayOf, isObject, type Json, objectOf, stringOf } from '../../openapi/json.js';
import { mayFollow, type SourceFile } from '../../openapi/read/source-files.js';
import { decodeText } from '../../openapi/text/decode.js';

// A Spring service may have several documents, which springdoc and springfox each list at an address of their own.

export const SPRINGDOC_LIST = '/swagger-config';
export const SPRINGFOX_LIST = '/swagger-resources';

const MAX_LIST_BYTES = 64 * 1024;
const MAX_GROUPS = 50;

/** Where one of a service's documents is on an instance. One with a `name` is the group `<group>.<name>`. */
export interface DocumentPath {
  readonly name?: string;
  readonly path: string;
}

export interface GroupList {
  /** The path of the document that belongs to no group, if the list has it. */
  readonly main?: string | undefined;
  readonly groups: readonly DocumentPath[];
  readonly problems: readonly Problem[];
}

export const NO_LIST: GroupList = { groups: [], problems: [] };

export function springdocGroups(list: SourceFile): GroupList {
  const mainPath = new URL(list.url).pathname.slice(0, -SPRINGDOC_LIST.length);
  const config = objectOf(contentOf(list));
  if (config.urls === undefined && config.url === undefined) return NO_LIST;
  const entries = arrayOf(config.urls).filter(isObject);
  return groupsOf(
    list,
    entries.map(({ url, name }) => ({ address: stringOf(url), label: stringOf(name) })),
    ({ pathname, search }, label) => {
      if (pathname + search === mainPath) return undefined;
      // The label is only for display: the group's own name ends its URL.
      return pathname.startsWith(`${mainPath}/`) ? percentDecoded(pathname.slice(mainPath.length + 1)) : label;
    },
  );
}

export function springfoxGroups(list: SourceFile): GroupList {
  const root = new URL(list.url).pathname.replace(/\/swagger-resources\/?$/, '');
  // springfox leaves out the context path, and before 2.8 it called the address `location`.
  const underRoot = (path: string | undefined): string | undefined =>
    path?.startsWith('/') && !path.startsWith(`${root}/`) ? root + path : path;
  const entries = arrayOf(contentOf(list)).filter(isObject);
  return groupsOf(
    list,
    entries.map(({ url, location, name }) => ({
      address: underRoot(stringOf(url ?? location)),
      label: stringOf(name),
    })),
    ({ searchParams }, label) => searchParams.get('group') ?? (label === 'default' ? undefined : label),
  );
}

/** What is not JSON, such as a catch-all's page, lists nothing. */
function contentOf({ bytes }: SourceFile): Json {
  try {
    return bytes.length > MAX_LIST_BYTES ? null : JSON.parse(decodeText(bytes));
  } catch {
    return null;
  }
}

/** `nameOf` gives undefined for the main document. */
function groupsOf(
  list: SourceFile,
  entries: readonly { address: string | undefined; label: string | undefined }[],
  nameOf: (url: URL, label: string) => string | undefined,
): GroupList {
  const base = new URL(list.url);
  const groups: DocumentPath[] = [];
  const skipped: string[] = [];
  let main: string | undefined;
  for (const { address, label = '' } of entries) {
    if (!address) continue;
    const url = URL.canParse(address, base.href) ? new URL(address, base) : undefined;
    if (!url || !mayFollow(base, url) || groups.length >= MAX_GROUPS) {
      skipped.push(JSON.stringify(label.slice(0, 60)));
      continue;
    }
    const [name, path] = [nameOf(url, label), url.pathname + url.search];
    if (name === undefined) main = path;
    else groups.push({ name: freeName(name, groups), path });
  }
  groups.sort((a, b) => (String(a.name) < String(b.name) ? -1 : 1));
  return { main, groups, problems: skipped.length > 0 ? [groupsSkipped(base.pathname, skipped)] : [] };
}

const legalName = (name: string): string => name.replace(/[^\w.-]+/g, '-').replace(/^[.-]+|[.-]+$/g, '') || 'group';

/** What the service itself calls the group `name`, which it serves at `path`: `Almacén` for `Almac-n`. */
export function ownNameOf(name: string, path: string): string {
  const url = URL.parse(path, 'http://instance');
  const own = url?.searchParams.get('group') ?? percentDecoded(url?.pathname.split('/').at(-1) ?? '');
  const isItsName = [name, name.replace(/-\d+$/, '')].includes(legalName(own));
  // Invisible characters could make one group's name look like another's.
  return isItsName && /^\P{C}{1,100}$/u.test(own) && own !== legalName(own) ? own : name;
}

function freeName(wanted: string, taken: readonly DocumentPath[]): string {
  const legal = legalName(wanted);
  let name = legal;
  for (let count = 2; taken.some((group) => group.name === name); count++) name = `${legal}-${count}`;
  return name;
}

function groupsSkipped(listPath: string, labels: readonly string[]): Problem {
  return {
    code: 'groups-skipped',
    message: `${listPath} lists groups that are not on the same instance, or past the limit of ${MAX_GROUPS}: ${labels.slice(0, 5).join(', ')}.`,
    remedy: "Name the service's documents with the gateway-spec meta key.",
  };
}
