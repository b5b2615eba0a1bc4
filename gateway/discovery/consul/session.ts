import { setMaxListeners } from 'node:events';
import type { ConsulClient } from './client.js';

/** Why a session ends when Consul's state turns out to be older than what was read before. */
export class StateRewound extends Error {}

/** One unbroken period with one agent. Its tasks all stop when one of them fails, and discovery then starts afresh. */
export class Session {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  /** Resolves to the error that ended it. */
  readonly ended = new Promise<unknown>((resolve) => {
    this.signal.addEventListener('abort', () => resolve(this.signal.reason));
  });

  constructor(readonly client: ConsulClient) {
    // Every watch and every pause listens.
    setMaxListeners(0, this.signal);
  }

  /** A task that has been told to stop, by a `signal` of its own, may fail without harm. */
  spawn(task: Promise<unknown>, signal: AbortSignal = this.signal): void {
    task.catch((error) => signal.aborted || this.end(error));
  }

  /** The same for a watch of a whole list, which ends by itself only on a sign of a restore. */
  spawnWatch(watching: Promise<void>, signal: AbortSignal = this.signal): void {
    this.spawn(
      watching.then(() => Promise.reject(new StateRewound())),
      signal,
    );
  }

  end(error?: unknown): void {
    this.controller.abort(error);
    this.client.close();
  }
}
