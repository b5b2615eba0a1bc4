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

/** Runs tasks in order of arrival, those in the background after all others. */
export type Limiter = <Result>(task: () => Promise<Result>, background?: boolean) => Promise<Result>;

export function createLimiter({ width, slowAfter, patience = 1, rush, most }: LimiterOptions): Limiter {
  const urgent: (() => void)[] = [];
  const deferred: (() => void)[] = [];
  const counted = new Set<object>();
  let running = 0;
  let waitingSince = 0;

  function startNext(): void {
    const allowed = rush && urgent.length > 0 && performance.now() - waitingSince > rush.after ? rush.width : width;
    while (counted.size < allowed && running < most && urgent.length + deferred.length > 0) {
      (urgent.shift() ?? deferred.shift())?.();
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

  return (task, background = false) =>
    new Promise((resolve) => {
      if (urgent.length === 0) waitingSince = performance.now();
      (background ? deferred : urgent).push(() => resolve(start(task)));
      startNext();
    });
}
