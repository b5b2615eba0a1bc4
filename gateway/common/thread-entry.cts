import type { Task } from './thread-task.js';

// This file is CommonJS because piscina loads it with require(). Node aborts the whole process if a thread is ended
// while it require()s an ES module, and a stop can come at any moment. Ending one during import() is safe.
const loading = import('./thread-task.js');

module.exports = async (task: Task): Promise<unknown> => (await loading).runTask(task);
