import { finding } from '../../common/diff-rules.js';
import { arrayOf, getOwn, type JsonObject, objectEntries, objectOf, stringOf, stringsOf } from '../../openapi/json.js';
import { schemesOf, UNDEFINED_SCHEME } from '../../openapi/model/security.js';
import { shortened, shown } from './schema/wording.js';
import type { Scope } from './scope.js';

interface Credential {
  readonly name: string;
  readonly scheme: JsonObject;
  readonly scopes: readonly string[];
  /** The other document has no scheme of this name, so it may be there under another. */
  readonly mayBeRenamed: boolean;
}

/** Credentials that are needed together. An empty list is an anonymous call. */
type Way = readonly Credential[];

/** Compares two operations. A renamed scheme is known by what it sends. */
export function compareSecurity(scope: Scope, before: JsonObject, after: JsonObject): void {
  const [old, current] = [waysOf(scope, 'before', before), waysOf(scope, 'after', after)];
  if (scope.side === 'request') compareDemanded(scope, old, current);
  // A document's own `security` is written for its paths, and says little about the calls that the API makes.
  else if (before.security !== undefined) compareCarried(scope, old, current);
}

/** The receiver of a webhook or a callback refuses a call that lacks the credentials that it knows. */
function compareCarried(scope: Scope, old: readonly Way[], current: readonly Way[]): void {
  for (const way of current.filter((held) => !old.some((needed) => satisfies(held, needed)))) {
    const message = `The call may now carry ${describeWay(way)}, not ${describeWays(old)}.`;
    scope.add(finding('security-scheme-changed', alterationOf(old.flat(), way) ?? message));
  }
}

/** Every way to call the operation must still work. */
function compareDemanded(scope: Scope, old: readonly Way[], current: readonly Way[]): void {
  const lost = old.filter((held) => !current.some((needed) => satisfies(held, needed)));
  const gained = current.filter((held) => !old.some((needed) => satisfies(held, needed)));
  const needs = describeWays(current);

  for (const way of lost) {
    const altered = alterationOf(way, current.flat());
    if (way.length === 0) scope.add(finding('security-required', `Callers now need ${needs}.`));
    else if (altered) scope.add(finding('security-scheme-changed', altered));
    else scope.add(finding('security-tightened', `Callers with ${describeWay(way)} now need ${needs}.`));
  }
  if (lost.length > 0) return;
  for (const way of gained) scope.add(finding('security-relaxed', `Callers can now use ${describeWay(way)}.`));

  const [from, to] = [old, current].map(
    (ways) => ways.flat().find(({ scheme }) => scheme.bearerFormat)?.scheme.bearerFormat,
  );
  // It is only a hint, which a merged document leaves out.
  if (gained.length === 0 && from && to && from !== to) {
    scope.add(
      finding('security-token-format-changed', `The token format changed from ${shown(from)} to ${shown(to)}.`),
    );
  }
}

function alterationOf(old: readonly Credential[], current: readonly Credential[]): string | undefined {
  return old.flatMap((held) => {
    const namesake = current.find(({ name }) => name === held.name);
    const difference = namesake && schemeDifference(held.scheme, namesake.scheme);
    return difference ? `The scheme "${shortened(held.name)}" changed: ${difference}.` : [];
  })[0];
}

function waysOf(scope: Scope, version: 'before' | 'after', operation: JsonObject): Way[] {
  const { document } = scope.documents[version];
  const [schemes, others] = [
    schemesOf(document),
    schemesOf(scope.documents[version === 'before' ? 'after' : 'before'].document),
  ];
  const ways = arrayOf(operation.security ?? document.security).map((requirement) =>
    Object.entries(objectOf(requirement)).map(([name, scopes]) => ({
      name,
      scheme: scope.resolve(version, getOwn(schemes, name)) ?? {},
      scopes: stringsOf(scopes),
      mayBeRenamed: !Object.hasOwn(others, name),
    })),
  );
  return ways.length > 0 ? ways : [[]];
}

function satisfies(held: Way, needed: Way): boolean {
  return needed.every((wanted) =>
    held.some(
      (own) =>
        (own.name === wanted.name || (own.mayBeRenamed && wanted.mayBeRenamed)) &&
        !schemeDifference(own.scheme, wanted.scheme) &&
        wanted.scopes.every((scope) => own.scopes.includes(scope)),
    ),
  );
}

/** Why a client that was built for one scheme cannot use the other. */
function schemeDifference(from: JsonObject, to: JsonObject): string | undefined {
  if (from[UNDEFINED_SCHEME] || to[UNDEFINED_SCHEME]) return undefined;
  const [old, current] = [factsOf(from), factsOf(to)];
  const changed = [...old].find(
    ([key, value]) => value !== current.get(key) && (!key.endsWith('Url') || (value && current.get(key))),
  );
  if (changed) return `its ${shortened(changed[0])} was ${shown(changed[1])} and is ${shown(current.get(changed[0]))}`;
  const lostFlow = Object.keys(objectOf(from.flows)).find(
    (flow) => !flow.startsWith('x-') && !Object.hasOwn(objectOf(to.flows), flow),
  );
  return lostFlow && `its ${shortened(lostFlow)} flow is gone`;
}

function factsOf(scheme: JsonObject): Map<string, string | undefined> {
  const name = stringOf(scheme.name);
  const urls = objectEntries(scheme.flows).flatMap(([flow, settings]) =>
    Object.entries(settings)
      .filter(([key]) => key.endsWith('Url'))
      .map(([key, url]): [string, string | undefined] => [`${flow} ${key}`, stringOf(url)]),
  );
  const isKey = scheme.type === 'apiKey';
  return new Map([
    ['type', stringOf(scheme.type)],
    ['HTTP scheme', stringOf(scheme.scheme)?.toLowerCase()],
    ['location', isKey ? stringOf(scheme.in) : undefined],
    ['name', isKey ? (scheme.in === 'header' ? name?.toLowerCase() : name) : undefined],
    ['openIdConnectUrl', stringOf(scheme.openIdConnectUrl)],
    ...urls,
  ]);
}

const describeWays = (ways: readonly Way[]): string => shortened(ways.map(describeWay).join(' or '));

function describeWay(way: Way): string {
  const credentials = way.map(({ name, scopes }) => (scopes.length > 0 ? `${name} (${scopes.join(', ')})` : name));
  return shortened(credentials.join(' and ')) || 'no credentials';
}
