export interface LimiterOptions {
  /** How many tasks run at once. */
  readonly width: number;
  /** After so many milliseconds a task no longer counts towards `width`, so slow tasks hold up no others. */
  readonly slowAfter: number;
  /** How many tasks run at once, slow ones included. */
  readonly most: number;
}

/** Runs tasks in order of arrival, those in the background after all others. */
export type Limiter = <Result>(task: () => Promise<Result>, background?: boolean) => Promise<Result>;

export function createLimiter({ width, slowAfter, most }: LimiterOptions): Limiter {
  const urgent: (() => void)[] = [];
  const patient: (() => void)[] = [];
  const counted = new Set<object>();
  let running = 0;

  function startNext(): void {
    if (counted.size < width && running < most) (urgent.shift() ?? patient.shift())?.();
  }

  async function start<Result>(task: () => Promise<Result>): Promise<Result> {
    const timer = setTimeout(() => {
      counted.delete(timer);
      startNext();
    }, slowAfter);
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
      (background ? patient : urgent).push(() => resolve(start(task)));
      startNext();
    });
}
