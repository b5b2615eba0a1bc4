/** Finds the entry with the longest prefix that holds `path`, by whole segments. */
export type Router<Entry> = (path: string) => Entry | undefined;

export function createRouter<Entry extends { readonly prefix: string }>(entries: readonly Entry[]): Router<Entry> {
  const byPrefix = new Map(entries.map((entry) => [entry.prefix, entry]));
  const deepest = entries.reduce((depth, { prefix }) => Math.max(depth, prefix.split('/').length - 1), 0);
  return (path) => {
    let found = byPrefix.get('');
    let end = 0;
    for (let depth = 0; depth < deepest && end !== -1; depth++) {
      end = path.indexOf('/', end + 1);
      found = byPrefix.get(end === -1 ? path : path.slice(0, end)) ?? found;
    }
    return found;
  };
}

/** The path that the service receives for a public path under its prefix. */
export function upstreamPath(route: { readonly prefix: string; readonly basePath: string }, path: string): string {
  return route.basePath + path.slice(route.prefix.length) || '/';
}
