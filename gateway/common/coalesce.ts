/** Any number of calls within `milliseconds` run `work` once. It keeps no process alive. */
export function coalesce(milliseconds: number | (() => number), work: () => void): () => void {
  let isPending = false;
  return () => {
    if (isPending) return;
    isPending = true;
    setTimeout(
      () => {
        isPending = false;
        work();
      },
      typeof milliseconds === 'number' ? milliseconds : milliseconds(),
    ).unref();
  };
}

const PAUSE_PER_MILLISECOND_OF_WORK = 50;
const LONGEST_PAUSE = 5000;

/** As `coalesce`, for work that grows with the fleet and can wait. The longer it takes, the less often it runs. */
export function inSpareTime(milliseconds: number, work: () => void): () => void {
  let pause = 0;
  return coalesce(
    () => Math.max(milliseconds, Math.min(pause, LONGEST_PAUSE)),
    () => {
      const startedAt = performance.now();
      work();
      pause = (performance.now() - startedAt) * PAUSE_PER_MILLISECOND_OF_WORK;
    },
  );
}

const SLICE = 20;

/** For work on each service of the fleet: traffic gets a turn on the event loop after every few. */
export async function inSlices<Item>(items: readonly Item[], work: (item: Item) => void): Promise<void> {
  for (const [at, item] of items.entries()) {
    work(item);
    if (at % SLICE === SLICE - 1) await new Promise((resolve) => setImmediate(resolve));
  }
}

let tasks: (() => void)[] = [];

/**
 * Runs `task`, which must not throw, once the event loop has read all that is ready. Under load, writing to many
 * sockets in a row costs much less than writing between reads; at rest, the wait is nil.
 */
export function afterReads(task: () => void): void {
  if (tasks.push(task) === 1) setImmediate(runTasks);
}

function runTasks(): void {
  const due = tasks;
  tasks = [];
  for (const task of due) task();
}

/** Runs at once, and once more at the end of the interval if it was called again meanwhile. */
export function throttle(interval: number, task: () => void): () => void {
  let state: 'ready' | 'waiting' | 'due' = 'ready';
  function run(): void {
    state = 'waiting';
    setTimeout(() => {
      if (state === 'due') run();
      else state = 'ready';
    }, interval).unref();
    task();
  }
  return () => {
    if (state === 'ready') run();
    else state = 'due';
  };
}
