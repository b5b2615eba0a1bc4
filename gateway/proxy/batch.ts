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
