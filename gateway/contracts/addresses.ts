// Mounting removes `servers`, but an instance also writes its address into descriptions, examples and extensions.

/** Stored digests depend on this pattern. */
const LOCAL_ADDRESS = /\/\/(?:\d{1,3}(?:\.\d{1,3}){3}|\[[\da-f:]+\]|localhost)(?::\d+)?|\b\d{1,3}(?:\.\d{1,3}){3}:\d+/g;

/** Any of the hosts in JSON text, with its port, but not as a part of a longer name. */
function patternOf(hosts: readonly string[]): RegExp {
  const names = hosts.map((host) => host.replace(/\W/g, '\\$&')).join('|');
  return new RegExp(`(?://|(?<![\\w.-])|(?<=\\\\[nrt]))(?:${names})(?![\\w-]|\\.\\w)(?::\\d+)?`, 'gi');
}

export const mentions = (json: string, host: string): boolean => patternOf([host]).test(json);

/** JSON text that is the same whichever of `hosts`, or whichever IP address and port, it names. */
export function withoutAddresses(json: string, hosts: readonly string[] = []): string {
  const rest = json.replace(LOCAL_ADDRESS, '');
  return hosts.length > 0 ? rest.replace(patternOf(hosts), '') : rest;
}
