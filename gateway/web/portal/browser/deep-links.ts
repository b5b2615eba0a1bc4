import { decodedFragment } from '../../../openapi/pointer.js';
import type { OperationAddress } from '../page-data.js';
import type { Key, Plugin, System } from './swagger-ui.js';

const SCROLL_TIMEOUT = 10_000;

export interface LinkTarget extends OperationAddress {
  readonly tag: string;
  /** Undefined for a link to the tag itself. */
  readonly operationId: string | undefined;
}

/**
 * Swagger UI reads a link by splitting it at `/` and taking `_` for a space. Merged tags hold the one
 * and merged operationIds the other, so the portal matches links against the document instead.
 */
export const deepLinksPlugin: Plugin = () => ({
  statePlugins: {
    layout: {
      // Swagger UI's `show`, without a new entry in the browser's history.
      actions: { unfold: (thing: Key) => ({ type: 'layout_show', payload: { thing, shown: true } }) },
      wrapActions: { parseDeepLinkHash: () => () => undefined },
    },
    // The original throws on a `%` that starts no escape, before anything is drawn.
    configs: { wrapActions: { loaded: (original: () => void) => () => withoutHash(original) } },
  },
});

/** Empties Swagger UI's own filter, which may hide the operation. */
export function targetOfOperation(system: System, { method, path }: OperationAddress): LinkTarget | undefined {
  if (typeof system.layoutSelectors.currentFilter() === 'string') system.layoutActions.updateFilter('');
  return targetsIn(system).find((target) => target.method === method && target.path === path);
}

export function targetOfHash(system: System, hash: string): LinkTarget | undefined {
  const raw = hash.replace(/^#!?\/?/, '');
  if (raw === '') return undefined;
  const spellings = [decodedFragment(raw), raw.replaceAll('%20', ' ')];
  const targets = targetsIn(system);
  const operation = targets.find(({ tag, operationId }) => spellings.includes(`${tag}/${operationId}`));
  const firstOfTag = targets.find(({ tag }) => spellings.includes(tag));
  return operation ?? (firstOfTag && { ...firstOfTag, operationId: undefined });
}

export function hashOf({ tag, operationId = '' }: LinkTarget): string {
  return `#/${encodeURIComponent(tag)}/${encodeURIComponent(operationId)}`;
}

/** Opens the tag or operation, scrolls to it and focuses it. */
export function reveal({ layoutActions }: System, target: LinkTarget): void {
  const { tag, operationId } = target;
  const tagKey = ['operations-tag', tag];
  const key = operationId === undefined ? tagKey : ['operations', tag, operationId];
  layoutActions.unfold(tagKey);
  layoutActions.unfold(key);
  // A long list draws only the rows in view.
  layoutActions.scrollToVirtualizedOperation(key);

  const deadline = performance.now() + SCROLL_TIMEOUT;
  requestAnimationFrame(function settle() {
    const element = drawnElement(key);
    if (!element && performance.now() < deadline) requestAnimationFrame(settle);
    element?.scrollIntoView();
    if (!document.activeElement?.matches('input, textarea'))
      element?.querySelector('button')?.focus({ preventScroll: true });
  });
}

/** An operation counts as drawn once its body is: until then the page may be too short to scroll to it. */
function drawnElement(key: Key): Element | undefined {
  const element = document.getElementById(
    CSS.escape(
      key
        .join('-')
        .trim()
        .replace(/\s|%20/g, '_'),
    ),
  );
  return element?.matches('.opblock-tag, :has(.opblock-section)') ? element : undefined;
}

function targetsIn({ specSelectors, fn }: System): LinkTarget[] {
  const tags = specSelectors.taggedOperations().entrySeq().toArray();
  return tags.flatMap(([tag, tagged]) =>
    tagged
      .get('operations')
      .toArray()
      .map((entry) => {
        const [path, method, operation] = [entry.get('path'), entry.get('method'), entry.get('operation')];
        const operationId =
          operation.get('__originalOperationId') || operation.get('operationId') || fn.opId(operation, path, method);
        return { tag, operationId, path, method: method.toUpperCase() };
      }),
  );
}

function withoutHash(action: () => void): void {
  const { hash } = location;
  if (hash) history.replaceState(null, '', '#');
  action();
  if (hash) history.replaceState(null, '', hash);
}
