import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import { inSlices } from '../../common/coalesce.js';
import { createDisk, type Disk, diskFailureOf, folderNameOf, UNFINISHED } from '../../common/disk.js';
import type { ProblemTracker } from '../../common/problem-log.js';
import { decode, FORMAT, FORMAT_FILE, formatSchema, SET_ASIDE } from '../history/store/format.js';
import { type ServiceRecord, serviceRecordSchema, type TrafficRecord } from './record.js';
import { fleetSchema } from './watch.js';

export interface RecordFiles {
  /** Writes what has changed. It never rejects, and what fails is written by the next call. */
  save(): Promise<void>;
}

const FOLDER = 'traffic';
const SERVICES = `${FOLDER}/services`;
const RUNS_FILE = `${FOLDER}/runs.json`;
const UNWRITABLE = 'traffic-unwritable';
const WRITES_AT_ONCE = 4;
/** Flushing a file is costly, so a save writes only so many services to their own. */
const OWN_FILES_PER_SAVE = 20;
const MAX_RECENT_BYTES = 16 * 2 ** 20;

/** `run` is the one that wrote the file. `recent` are the services whose own files are behind. */
const runsSchema = z.object({ run: z.string(), fleet: fleetSchema, recent: z.array(serviceRecordSchema).default([]) });

const pathOf = (group: string): string => `${SERVICES}/${folderNameOf(group)}.json`;

/** Loads the record from a data directory. Undefined if that must be left alone: unreadable, or of a later format. */
export async function openRecordFiles(
  directory: string,
  record: TrafficRecord,
  run: string,
  problems: ProblemTracker,
): Promise<RecordFiles | undefined> {
  const disk = createDisk(directory);
  /** The groups whose own files are behind, those that have waited longest first. */
  let behind: Set<string>;
  try {
    const formatFile = await disk.read(FORMAT_FILE);
    if (((formatFile && decode(formatFile, formatSchema)?.format) ?? FORMAT) !== FORMAT) return undefined;
    behind = new Set(await load(disk, record, problems));
  } catch (error) {
    const message = `The traffic record in ${disk.root} cannot be read: ${diskFailureOf(error)}.`;
    const remedy = 'Make it readable for the gateway, and restart. Until then, a new record is kept in memory.';
    problems.raise({ code: 'traffic-unreadable', message, remedy });
    return undefined;
  }
  const changed = record.trackChanges();
  let saving = Promise.resolve();

  /** Resolves to the errors, by group. */
  async function writeOwnFiles(groups: string[]): Promise<Map<string, unknown>> {
    const errors = new Map<string, unknown>();
    async function writeEach(): Promise<void> {
      for (let group = groups.pop(); group !== undefined; group = groups.pop()) {
        const [service, path] = [record.services.get(group), pathOf(group)];
        try {
          await (service ? disk.write(path, Buffer.from(JSON.stringify(service))) : disk.remove(path));
        } catch (error) {
          errors.set(group, error);
        }
      }
    }
    await Promise.all(Array.from({ length: WRITES_AT_ONCE }, writeEach));
    return errors;
  }

  /** The JSON of as many of these services as the file of runs has room for, by group. */
  async function recentOf(groups: readonly string[]): Promise<Map<string, string>> {
    const recent = new Map<string, string>();
    let size = 0;
    await inSlices(groups, (group) => {
      const service = size < MAX_RECENT_BYTES && record.services.get(group);
      if (!service) return;
      const json = JSON.stringify(service);
      recent.set(group, json);
      size += json.length;
    });
    return recent;
  }

  async function save(): Promise<void> {
    // Taken first and written last, so that it never claims a time whose calls are not on the disk.
    const runs = `"run":${JSON.stringify(run)},"fleet":${JSON.stringify(record.fleet)}`;
    const hadRecent = behind.size > 0;
    for (const group of changed) behind.add(group);
    changed.clear();
    try {
      const recent = await recentOf([...behind].slice(OWN_FILES_PER_SAVE));
      const errors = await writeOwnFiles([...behind].filter((group) => !recent.has(group)));
      // One file that cannot be written must not keep the other services from being saved.
      const unwritten = [...errors.keys()].flatMap((group) => record.services.get(group) ?? []);
      const all = [...recent.values(), ...unwritten.map((service) => JSON.stringify(service))];
      if (record.services.size > 0 || hadRecent)
        await disk.write(RUNS_FILE, Buffer.from(`{${runs},"recent":[${all.join()}]}`));
      behind = new Set([...recent.keys(), ...errors.keys()]);
      if (errors.size > 0) throw errors.values().next().value;
      problems.clear(UNWRITABLE);
    } catch (error) {
      const message = `The traffic record cannot be written to ${disk.root}: ${diskFailureOf(error)}.`;
      const remedy = 'Free some space or make it writable. Until then, the record is kept in memory.';
      problems.raise({ code: UNWRITABLE, message, remedy });
    }
  }

  return {
    save() {
      saving = saving.then(save);
      return saving;
    },
  };
}

/** Resolves to the groups whose own files are behind. */
async function load(disk: Disk, record: TrafficRecord, problems: ProblemTracker): Promise<string[]> {
  async function read<Value>(path: string, schema: z.ZodType<Value>): Promise<Value | undefined> {
    const bytes = await disk.read(path);
    const value = bytes && decode(bytes, schema);
    if (!bytes || value) return value;
    const message = `The file ${path} is corrupt and has been set aside.`;
    const remedy = 'Delete the file that ends in .corrupt. What it held counts as not watched.';
    problems.raise({ code: 'traffic-corrupt', message, remedy }, path);
    await disk.rename(path, path + SET_ASIDE).catch(() => {});
    return undefined;
  }

  for (const folder of [FOLDER, SERVICES]) {
    const unfinished = (await disk.list(folder)).filter((name) => UNFINISHED.test(name));
    for (const name of unfinished) await disk.remove(`${folder}/${name}`).catch(() => {});
  }
  const services = new Map<string, ServiceRecord>();
  for (const name of await disk.list(SERVICES)) {
    const service = name.endsWith('.json') && (await read(`${SERVICES}/${name}`, serviceRecordSchema));
    if (service) services.set(service.group, service);
    await setImmediate();
  }
  const now = Date.now();
  // Without this file, nothing tells when calls were lost.
  const unknown: z.output<typeof runsSchema> = { run: '', fleet: { runs: {}, missed: [[0, now]] }, recent: [] };
  const { run, fleet, recent } = (await read(RUNS_FILE, runsSchema)) ?? unknown;
  const last = fleet.runs[run];
  if (last) last.endedAt ??= now;
  for (const service of recent) services.set(service.group, service);
  record.add({ fleet, services: [...services.values()] });
  return recent.map(({ group }) => group);
}
