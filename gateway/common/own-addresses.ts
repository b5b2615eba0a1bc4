// Mounting removes `servers`, but an instance also writes its address into descriptions, examples and extensions.

/** Stored digests depend on this pattern. */
const LOCAL_ADDRESS = /\/\/(?:\d{1,3}(?:\.\d{1,3}){3}|\[[\da-f:]+\]|localhost)(?::\d+)?|\b\d{1,3}(?:\.\d{1,3}){3}:\d+/g;

/** JSON text never holds it unescaped. */
const MARK = '\0';

/** Any of the hosts in JSON text, with its port, but not as a part of a longer name. */
function patternOf(hosts: readonly string[]): RegExp {
  const names = hosts.map((host) => host.replace(/\W/g, '\\$&')).join('|');
  return new RegExp(`(?://|(?<![\\w.-])|(?<=\\\\[nrt]))(?:${names})(?![\\w-]|\\.\\w)(?::\\d+)?`, 'gi');
}

export const mentions = (json: string, host: string): boolean => patternOf([host]).test(json);

/** JSON text that is the same whichever of `hosts`, or whichever IP address and port, it names. */
export function withoutAddresses(json: string, hosts: readonly string[] = []): string {
  if (hosts.length === 0) return json.replace(LOCAL_ADDRESS, '');
  // A name may be an ordinary word too, so it leaves a mark: adding or dropping that word is still a change.
  return json.replace(LOCAL_ADDRESS, MARK).replace(patternOf(hosts), MARK);
}

/** What instances may call themselves: the host that they are registered under and their node, in full or short. */
export function ownNamesOf(instances: readonly { readonly host: string; readonly node: string }[]): string[] {
  const names = instances.flatMap(({ host, node }) => [host, node]);
  const short = names.flatMap((name) => /^[a-z][\w-]*(?=\.)/i.exec(name)?.[0] ?? []);
  return [...new Set([...names, ...short])].filter(Boolean).sort();
}
