import { createLimiter, type Limiter, type Priority } from './limiter.js';

/** It rejects once the signal is aborted, and can then be run again from the start. */
type Task<Result> = (signal: AbortSignal) => Promise<Result>;

export type Turns = <Result>(task: Task<Result>, priority: Priority) => Promise<Result>;

/**
 * Runs one task at a time, which bounds their memory. So that a slow one holds up no other, it is ended after `turn`
 * milliseconds if one waits that has had no turn yet, and goes to the back. A turn begins when `admit` lets it.
 */
export function createTurns(turn: number, admit: Limiter): Turns {
  const limit = createLimiter({ width: 1, most: 1, slowAfter: turn });
  let untried = 0;

  async function run<Result>(task: Task<Result>, priority: Priority, isFirst: boolean): Promise<Result> {
    const ended = new AbortController();
    function timed(): Promise<Result> {
      if (isFirst) untried--;
      const timer = setInterval(() => untried > 0 && ended.abort(), turn);
      return task(ended.signal).finally(() => clearInterval(timer));
    }
    if (isFirst) untried++;
    try {
      return await limit(
        () => admit(timed, priority),
        isFirst ? { isAwaited: priority.isAwaited } : { background: true },
      );
    } catch (error) {
      if (!ended.signal.aborted) throw error;
      return run(task, priority, false);
    }
  }

  return (task, priority) => run(task, priority, true);
}
