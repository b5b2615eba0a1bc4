// This runs in the thread pool. It is apart from the other jobs, so that a thread loads the diff only for a second version.
import { LEVELS } from '../../common/diff-rules.js';
import type { JsonObject } from '../../openapi/json.js';
import { toOpenApi31 } from '../../openapi/repair/upgrade.js';
import { type Change, type Summary, summarize } from '../diff/change.js';
import { diffDocuments } from '../diff/diff.js';
import { digestOfDocument, parseStored } from './jobs.js';
import { withoutHidden } from './public-document.js';
import type { VersionRecord } from './store/format.js';
import { compileHidden, type Hidden } from './visibility.js';

const MOST_LISTED = 1000;

export function compare(input: {
  before: Uint8Array;
  after: Uint8Array;
  hidden: Hidden;
  earlierPrefix: string;
  ignoredRules: readonly string[];
}): Pick<VersionRecord, 'changes' | 'unlisted'> & { differsInPublic: boolean } {
  const diff = (from: JsonObject, to: JsonObject): Change[] =>
    diffDocuments(toOpenApi31(from), toOpenApi31(to), input.ignoredRules);
  const isHidden = compileHidden(input.hidden, [input.earlierPrefix]);
  const [before, after] = [parseStored(input.before), parseStored(input.after)];
  // The public changes come from the public documents, so nothing hidden can colour them.
  const [publicBefore, publicAfter] = [withoutHidden(before, isHidden), withoutHidden(after, isHidden)];
  const shown = diff(publicBefore, publicAfter);
  const others =
    input.hidden.operations.length > 0 ? diff(before, after).filter(({ operation }) => isHidden(operation)) : [];
  const all = [...shown, ...others];
  return {
    changes: all.slice(0, MOST_LISTED).sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level)),
    unlisted: countByOperation(all.slice(MOST_LISTED)),
    differsInPublic: shown.length > 0 || digestOfDocument(publicBefore) !== digestOfDocument(publicAfter),
  };
}

function countByOperation(changes: readonly Change[]): (Summary & { operation: string })[] {
  const counts = new Map<string, Summary>();
  for (const { operation, level } of changes) {
    const summary = counts.get(operation) ?? summarize([]);
    summary[level]++;
    counts.set(operation, summary);
  }
  return [...counts].map(([operation, summary]) => ({ operation, ...summary }));
}
