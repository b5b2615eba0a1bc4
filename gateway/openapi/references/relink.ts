import type { Json, JsonObject } from '../json.js';
import { detach } from '../model/tree.js';
import { pointAt, pointsOnlyAtComponents, type Reference } from './reference.js';
import { type Mending, type Trails, trace, trailsIn } from './trace.js';

/**
 * Runs a change in place, after which every pointer leads to the same node as before, wherever that now is.
 * A target that has left the document becomes a component, and a reference with no target is isolated.
 */
export function keepingReferences(document: JsonObject, change: () => void, mending: Mending = {}): void {
  let trails: Trails = trailsIn(document);
  change();
  const removed = new Set<Json>();
  for (;;) {
    const { moves, dangling } = trace(document, trails, mending, removed);
    for (const [reference, keys] of moves) pointAt(reference, keys);
    if (dangling.length === 0) return;
    // Removing a parameter shifts its neighbours, and may leave further references with nothing to point at.
    trails = trailsIn(document);
    for (const reference of dangling) {
      mending.onDangling?.(reference.place, reference.text);
      isolate(reference, removed);
    }
  }
}

/**
 * As `keepingReferences`, for sound references and a change that keeps every component and operationId.
 * Most documents point at nothing else, and then there is nothing to follow.
 */
export function rearranging(document: JsonObject, change: () => void, mending?: Mending): void {
  if (pointsOnlyAtComponents(document)) change();
  else keepingReferences(document, change, mending);
}

/** What is left says less, but nothing untrue: any value, a reply with no known body, one parameter fewer. */
function isolate({ place, holder, field, expects }: Reference, removed: Set<Json>): void {
  delete holder[field];
  if (!expects || expects === 'Schema' || expects === 'PathItem') return;
  delete holder.summary;
  if (expects === 'Response') holder.description ??= '';
  else if (expects === 'RequestBody') holder.content = { '*/*': {} };
  else if (expects === 'Header') holder.schema = {};
  else if (expects !== 'MediaType') {
    removed.add(place.node);
    detach(place);
  }
}
