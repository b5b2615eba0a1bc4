export interface LimiterOptions {
  /** How many tasks run at once. */
  readonly width: number;
  /** After so many milliseconds a task no longer counts towards `width`, so slow tasks hold up no others. */
  readonly slowAfter: number;
  /** Multiplies that time once for each task that is already running. */
  readonly patience?: number;
  /** The width once tasks have been waiting without a break for so many milliseconds. */
  readonly rush?: { readonly after: number; readonly width: number };
  /** How many tasks run at once, slow ones included. */
  readonly most: number;
}

export interface Priority {
  /** Lets every other task go first. */
  readonly background?: boolean;
  /** Asked while the task is queued. True moves it to the front. */
  readonly isAwaited?: (() => boolean) | undefined;
}

/** Runs tasks in order of priority, and then of arrival. */
export type Limiter = <Result>(task: () => Promise<Result>, priority?: Priority) => Promise<Result>;

interface Queued extends Priority {
  start(): void;
}

/** A long queue is searched for awaited tasks less often, so that each start asks about so many on average. */
const ASKED_PER_START = 100;

export function createLimiter({ width, slowAfter, patience = 1, rush, most }: LimiterOptions): Limiter {
  let urgent: Queued[] = [];
  const deferred: Queued[] = [];
  const counted = new Set<object>();
  let running = 0;
  let waitingSince = 0;
  let startsSinceSearch = 0;

  function moveAwaitedToFront(): void {
    if (++startsSinceSearch * ASKED_PER_START < urgent.length) return;
    startsSinceSearch = 0;
    const awaited = new Set(urgent.filter(({ isAwaited }) => isAwaited?.()));
    if (awaited.size > 0) urgent = [...awaited, ...urgent.filter((task) => !awaited.has(task))];
  }

  function startNext(): void {
    const allowed = rush && urgent.length > 0 && performance.now() - waitingSince > rush.after ? rush.width : width;
    while (counted.size < allowed && running < most && urgent.length + deferred.length > 0) {
      moveAwaitedToFront();
      (urgent.shift() ?? deferred.shift())?.start();
    }
  }

  async function start<Result>(task: () => Promise<Result>): Promise<Result> {
    const timer = setTimeout(
      () => {
        counted.delete(timer);
        startNext();
      },
      slowAfter * patience ** running,
    );
    counted.add(timer);
    running++;
    try {
      return await task();
    } finally {
      clearTimeout(timer);
      counted.delete(timer);
      running--;
      startNext();
    }
  }

  return (task, { background, isAwaited } = {}) =>
    new Promise((resolve) => {
      if (urgent.length === 0) waitingSince = performance.now();
      (background ? deferred : urgent).push({ isAwaited, start: () => resolve(start(task)) });
      startNext();
    });
}
