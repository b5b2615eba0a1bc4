import { type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';

const POLL_INTERVAL = 250;

/**
 * Calls back once a file has changed and then stood still for one poll, so that half a save is not read.
 * It polls because change events miss what editors, bind mounts and Kubernetes do to a file.
 * Returns the function that stops it.
 */
export function watchFile(file: string, onSettled: () => void): () => void {
  const first = statSync(file, { throwIfNoEntry: false });
  // A pipe, as in `--config <(...)`, would read as empty the second time.
  if (!first?.isFile()) return () => {};
  let seen = stampOf(first);
  let reported = seen;
  let stopped = false;
  const poll = async (): Promise<void> => {
    const stamp = await stat(file).then(stampOf, () => 'missing');
    if (stopped) return;
    if (stamp === seen && stamp !== reported) {
      reported = stamp;
      onSettled();
    }
    seen = stamp;
    timer.refresh();
  };
  const timer = setTimeout(poll, POLL_INTERVAL).unref();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

function stampOf({ ino, size, mtimeMs, ctimeMs }: Stats): string {
  return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
}
