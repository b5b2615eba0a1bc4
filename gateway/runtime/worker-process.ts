import cluster from 'node:cluster';
import { type BirpcReturn, createBirpc } from 'birpc';
import { packageFile } from '../common/package-file.js';
import { closeUnclaimedAtExit } from './hand-over.js';
import type { PrimaryCalls, WorkerCalls } from './protocol.js';

export interface WorkerProcess {
  /** Each call rejects once the process has gone. */
  readonly calls: BirpcReturn<WorkerCalls, PrimaryCalls>;
  /** Resolves when it takes calls, or has gone. */
  readonly loaded: Promise<void>;
  /** Resolves to the signal or exit code. */
  readonly exited: Promise<string>;
  kill(): void;
}

export function forkWorker(primary: Omit<PrimaryCalls, 'greet'>): WorkerProcess {
  // `advanced` carries Maps and bigints.
  const exec = packageFile('dist/gateway/runtime/worker-main.js');
  cluster.setupPrimary({ exec, args: [], execArgv: [], serialization: 'advanced' });
  const worker = cluster.fork();
  closeUnclaimedAtExit(worker.process);
  let greet = (): void => {};
  const greeted = new Promise<void>((resolve) => {
    greet = resolve;
  });
  const calls = createBirpc<WorkerCalls, PrimaryCalls>(
    { ...primary, greet },
    { post: (message) => worker.send(message), on: (receive) => void worker.on('message', receive), timeout: -1 },
  );
  // A failed send or start is followed by `close`, which tells all there is to tell.
  worker.on('error', () => {});
  const exited = new Promise<string>((resolve) => {
    worker.process.once('close', (code, signal) => {
      const cause = signal ?? `exit code ${code}`;
      calls.$close(new Error(`A worker process ended with ${cause}.`));
      resolve(cause);
    });
  });
  const loaded = Promise.race([greeted, exited]).then(() => {});
  return { calls, loaded, exited, kill: () => worker.process.kill('SIGKILL') };
}

const ROUND = 1000;
export const SILENT_ROUNDS = 20;

/**
 * Calls `onFrozen` once a ping has gone unanswered for `SILENT_ROUNDS`. It counts its own rounds and not the clock,
 * so time in which this process did not run either, on a suspended or overloaded machine, counts as one round.
 * Returns the function that stops it.
 */
export function watchForFreeze(ping: () => Promise<void>, onFrozen: () => void): () => void {
  let silentRounds = 0;
  const noteAnswer = (): void => {
    silentRounds = 0;
  };
  const timer = setInterval(() => {
    if (silentRounds === 0) ping().then(noteAnswer, noteAnswer);
    if (silentRounds++ === SILENT_ROUNDS) onFrozen();
  }, ROUND).unref();
  return () => clearInterval(timer);
}
