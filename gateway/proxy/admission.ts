import { setTimeout as sleep } from 'node:timers/promises';
import { spareSockets } from '../common/descriptors.js';
import type { Refusal } from '../common/problem-details.js';
import type { RoutedRequest } from './exchange.js';
import { RetryLoop } from './retry-loop.js';

/** Counts the calls under `maxConcurrent` across processes. */
export interface SharedSlots {
  /** False if `limit` are taken already. */
  takeSlot(group: string, limit: number): Promise<boolean>;
  freeSlot(group: string): void;
}

/** The client's and the instance's. */
const SOCKETS_PER_CALL = 2;
/**
 * A service may hold this many times the sockets that are still spare. So the one that holds most is refused first,
 * and however many services hang, each leaves a fifth of what it found.
 */
const MAX_HELD_PER_SPARE = 4;
/** A client may get its reply, and call again through another process, before that call's slot is known to be free. */
const SLOT_LAG = 20;

/** Forwards a request that policy has passed, unless its service has too many calls open. */
export function forwardIfRoom(routed: RoutedRequest, slots: SharedSlots | undefined): Promise<void> | undefined {
  const { exchange, upstream, service } = routed;
  const { maxConcurrent = Number.POSITIVE_INFINITY } = service.settings;
  const now = performance.now();
  if (upstream.openCalls * SOCKETS_PER_CALL > MAX_HELD_PER_SPARE * Math.max(spareSockets(now), 1)) {
    upstream.warn({ calls: upstream.openCalls }, 'Refused a call, as file descriptors run short. Raise `ulimit -n`.');
    // Closing gives the client's descriptor back too.
    exchange.refuseAndClose(tooBusy(routed));
  } else if (upstream.openCalls >= maxConcurrent) {
    exchange.refuse(tooBusy(routed));
  } else if (slots !== undefined && Number.isFinite(maxConcurrent)) {
    return forwardWithSlot(routed, slots, maxConcurrent);
  } else {
    forward(routed, now);
  }
  return undefined;
}

async function forwardWithSlot(routed: RoutedRequest, slots: SharedSlots, limit: number): Promise<void> {
  const { exchange, service } = routed;
  const take = (): Promise<boolean> => slots.takeSlot(service.group, limit);
  const hasSlot = (await take()) || (await sleep(SLOT_LAG).then(take));
  if (!hasSlot) {
    if (!exchange.isSettled) exchange.refuse(tooBusy(routed));
  } else if (exchange.isSettled) {
    slots.freeSlot(service.group);
  } else {
    forward(routed, performance.now(), slots);
  }
}

function forward(routed: RoutedRequest, now: number, slots?: SharedSlots): void {
  const { exchange, upstream, service } = routed;
  upstream.openCalls++;
  exchange.onClose = () => {
    upstream.openCalls--;
    slots?.freeSlot(service.group);
  };
  new RetryLoop(routed).start(now);
}

function tooBusy({ service }: RoutedRequest): Refusal {
  const detail = `The service "${service.group}" has too many calls in progress.`;
  return { status: 503, detail, headers: { 'Retry-After': '1' } };
}
