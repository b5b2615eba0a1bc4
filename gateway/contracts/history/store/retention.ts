import type { Files } from './files.js';
import { documentPath, droppedPath, recordPath, type Version } from './format.js';

interface RetentionOptions {
  readonly files: Files;
  /** Newest first. */
  readonly byFolder: ReadonlyMap<string, readonly Version[]>;
  readonly memoryLimit: number;
  forget(version: Version): void;
  keep(): number;
}

// Preview deployments bring ever new names.
export const MOST_GROUPS = 5000;

/** Gives the function that brings the store back within its bounds after a write to one folder. */
export function createRetention({
  files,
  byFolder,
  memoryLimit,
  forget,
  keep,
}: RetentionOptions): (folder: string, timeline: readonly Version[]) => Promise<void> {
  const isLatest = (version: Version): boolean => byFolder.get(version.folder)?.[0] === version;

  async function drop(version: Version): Promise<void> {
    forget(version);
    await files.remove(droppedPath(version));
    // The record goes before the document, so that a crash leaves a stray document and never half a version.
    await files.remove(recordPath(version));
    await files.remove(documentPath(version));
  }

  /** Old documents go first, since the changelog reads well without them; what the next comparison needs goes last. */
  async function freeMemory(timeline: readonly Version[]): Promise<void> {
    const steps = [
      { latest: false, pathOf: documentPath },
      { latest: false, pathOf: recordPath },
      { latest: true, pathOf: documentPath },
      { latest: true, pathOf: recordPath },
    ];
    for (const { latest, pathOf } of steps) {
      for (const version of timeline.toReversed()) {
        // Making room for many at once spares a search at every write.
        if (files.heldBytes() <= memoryLimit * 0.9) return;
        if (isLatest(version) !== latest || !files.held.has(pathOf(version))) continue;
        await (pathOf === recordPath ? drop(version) : files.remove(documentPath(version)));
      }
    }
  }

  return async (folder, timeline) => {
    for (const version of byFolder.get(folder)?.slice(keep()) ?? []) await drop(version);
    const stalest = byFolder.size > MOST_GROUPS ? timeline.findLast(isLatest) : undefined;
    for (const version of (stalest && byFolder.get(stalest.folder)) ?? []) await drop(version);
    if (files.heldBytes() > memoryLimit) await freeMemory(timeline);
  };
}
