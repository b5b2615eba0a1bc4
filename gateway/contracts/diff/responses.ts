import { type Json, type JsonObject, objectEntries } from '../../openapi/json.js';
import { compareContent } from './content.js';
import { compareHeaders } from './parameters.js';
import { finding } from './rules.js';
import type { Scope } from './scope.js';
import { shortened } from './wording.js';

export function compareResponses(scope: Scope, before: Json | undefined, after: Json | undefined): void {
  const [old, current] = [responsesOf(scope, 'before', before), responsesOf(scope, 'after', after)];
  const continued = new Set<string>();
  for (const [status, from] of old) {
    const successors = successorsOf(status, old, current);
    const here = scope.at(`response ${status}`);
    if (successors.length === 0)
      here.add(finding(`${classOf(status)}-status-removed`, `The ${status} response was removed.`));
    for (const successor of successors) {
      const to = current.get(successor) ?? {};
      continued.add(successor);
      compareHeaders(here, from.headers, to.headers);
      compareContent(here, from.content, to.content);
    }
  }
  for (const status of current.keys()) {
    if (continued.has(status)) continue;
    scope.at(`response ${status}`).add(finding(`${classOf(status)}-status-added`, `The ${status} response was added.`));
  }
}

function responsesOf(scope: Scope, version: 'before' | 'after', responses: Json | undefined): Map<string, JsonObject> {
  return new Map(
    objectEntries(responses)
      .filter(([status]) => !status.startsWith('x-'))
      .map(([status, response]) => [shortened(status.replace(/xx$/, 'XX')), scope.resolve(version, response) ?? {}]),
  );
}

/** A status lives on in its range, and a range in the statuses that spell it out. */
function successorsOf(
  status: string,
  old: ReadonlyMap<string, unknown>,
  current: ReadonlyMap<string, unknown>,
): string[] {
  const rangeOf = (code: string): string => `${code[0]}XX`;
  const same = [status, rangeOf(status)].find((code) => current.has(code));
  if (same) return [same];
  const isOnlyAnswer = status === 'default' && old.size === 1;
  return [...current.keys()].filter((code) => !old.has(code) && rangeOf(code) === (isOnlyAnswer ? '2XX' : status));
}

const classOf = (status: string): 'success' | 'error' => (/^[123]/.test(status) ? 'success' : 'error');
