import { type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';

const POLL_INTERVAL = 250;
const MISSING = 'missing';
/** As in `--config <(...)`. It would read as empty the second time, so it never counts as changed. */
const PIPE = 'pipe';

/** Differs once the file has changed. */
export function currentStamp(file: string): string {
  try {
    return stampOf(statSync(file));
  } catch {
    return MISSING;
  }
}

/**
 * Calls back once a file has changed from `since` and then stood still for one poll, so that half a save is not read.
 * It polls because change events miss what editors, bind mounts and Kubernetes do to a file.
 * Returns the function that stops it.
 */
export function watchFile(file: string, onSettled: () => void, since = currentStamp(file)): () => void {
  if (since === PIPE) return () => {};
  let seen = since;
  let reported = since;
  let stopped = false;
  const poll = async (): Promise<void> => {
    const stamp = await stat(file).then(stampOf, () => MISSING);
    if (stopped) return;
    timer.refresh();
    const hasSettled = stamp === seen && stamp !== reported;
    seen = stamp;
    if (!hasSettled) return;
    reported = stamp;
    onSettled();
  };
  const timer = setTimeout(poll, POLL_INTERVAL).unref();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

/** Returns the function that says which files to watch from now on. */
export function watchFiles(onSettled: () => void): (files: readonly string[]) => void {
  const stops = new Map<string, () => void>();
  return (files) => {
    for (const [file, stop] of stops) {
      if (files.includes(file)) continue;
      stop();
      stops.delete(file);
    }
    for (const file of files) if (!stops.has(file)) stops.set(file, watchFile(file, onSettled));
  };
}

function stampOf(stats: Stats): string {
  return stats.isFIFO() || stats.isSocket() || stats.isCharacterDevice()
    ? PIPE
    : `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
}
