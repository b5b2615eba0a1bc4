// What the gateway changes in Node and V8. In a program that calls `createGateway`, only `settleLayoutOf` has any effect.
import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const FLAGS_SINCE_NODE_24 = [
  // The collection that V8 starts in a pause would otherwise ignore --retain-maps-for-n-gc.
  '--no-memory-reducer-favors-memory',
  // Limits the harm that `settleLayoutOf` describes, for every class.
  '--fast-properties-soft-limit=64',
  // With inlining, V8's middle compiler leaves 15 MB behind in the allocator.
  '--no-maglev-inlining',
  // Twice V8's own: what runs only at the start never repays the last compiler. Much more, and the proxy warms up slowly.
  '--invocation-count-for-turbofan=6000',
];

export const V8_FLAGS: readonly string[] = [
  // When many objects from one line of code live long, as they do while 1,000 services are read, V8 allocates all later
  // ones in the old generation. Proxied requests run through the same lines of Node, and then cost a third more.
  '--no-allocation-site-pretenuring',
  // With much memory on the machine, V8 lets the heap grow to four times what is live before it collects.
  '--heap-growing-percent=40',
  // A small young generation is collected sooner than helper threads wake up.
  '--no-parallel-scavenge',
  // Optimizing undici's parser leaves 10 MB behind, and gains no speed that the benchmark can see.
  '--no-wasm-tier-up',
  '--no-wasm-dynamic-tiering',
  // For threads, whose young generation would otherwise stay at its first size.
  '--min-semi-space-size=2',
  // In a pause of some seconds V8 would forget the shapes of a request's objects, and with them all its compiled code.
  '--retain-maps-for-n-gc=1000',
  ...(Number.parseInt(process.versions.node, 10) >= 24 ? FLAGS_SINCE_NODE_24 : []),
];

/** The young generation grows to this size, or to a share of the old one. Node 24 would let it take 128 MB. */
const YOUNG_BYTES = 8 * 2 ** 20;
const YOUNG_SHARE = 0.3;

const BYTES_PER_COLLECTION = 4 * 2 ** 20;

let isOwnProcess = false;
let collect: ((options: { type: 'minor' }) => void) | undefined;
let uncollected = 0;

/**
 * Node loads its own copy of undici, 14 MB, when one of these names is read. An import of node:http reads the first
 * three, and the undici package reads `Headers` if there is one. Call it before either.
 */
export function dropBuiltInUndici(): void {
  Reflect.deleteProperty(globalThis, 'Headers');
  const http = process.getBuiltinModule('node:http');
  for (const name of ['WebSocket', 'CloseEvent', 'MessageEvent']) Reflect.deleteProperty(http, name);
}

/**
 * V8 sizes a class's objects by those of its first seven that are still alive. After a few requests far apart none is,
 * and all later ones are hash tables, which costs a quarter of the throughput until a restart.
 */
export function settleLayoutOf(create: () => object): void {
  Array.from({ length: 8 }, create);
}

export function tuneV8(): void {
  allowForcedCollection();
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
  capYoungGeneration();
}

/** V8 reads the size limit only as it starts, but the growth factor each time that it would grow. */
function capYoungGeneration(): void {
  let factor: number | undefined;
  function adjust(): void {
    const spaces = getHeapSpaceStatistics();
    const sizeOf = (name: string): number => spaces.find(({ space_name }) => space_name === name)?.space_size ?? 0;
    const wanted = 2 * sizeOf('new_space') <= Math.max(YOUNG_BYTES, YOUNG_SHARE * sizeOf('old_space')) ? 2 : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  }
  // Modules load with no turn of the event loop between collections, so it starts with no growth at all.
  setFlagsFromString('--semi-space-growth-factor=1');
  new PerformanceObserver(adjust).observe({ entryTypes: ['gc'] });
}

export function allowForcedCollection(): void {
  isOwnProcess = true;
}

/**
 * Node allocates each chunk of a body outside the heap, and V8 lets the dead ones pile up, to 80 MB in Node 24, and then
 * collects the whole heap. So the young generation is collected now and then, which is quick. All bodies count
 * together, since many of 1 MB leave as much behind as one large one.
 */
export function countBodyChunk({ length }: Buffer): void {
  uncollected += length;
  if (!isOwnProcess || uncollected < BYTES_PER_COLLECTION) return;
  uncollected = 0;
  collect ??= exposeCollector();
  collect?.({ type: 'minor' });
}

function exposeCollector(): typeof collect {
  if (globalThis.gc !== undefined) return globalThis.gc;
  // The flag affects only contexts made while it is set.
  setFlagsFromString('--expose-gc');
  const exposed: typeof collect = runInNewContext('globalThis.gc');
  setFlagsFromString('--no-expose-gc');
  return exposed;
}
