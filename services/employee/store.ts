import { randomInt, randomUUID } from 'node:crypto';
import * as z from 'zod';
import { type Employee, employee, SAMPLE_EMPLOYEES } from './records.js';

/** The latest write to one id. A removal stays as `null`, so that an older copy cannot bring the record back. */
export const revision = z.object({ id: z.int(), employee: employee.nullable(), time: z.number(), writer: z.string() });

export type Revision = z.output<typeof revision>;

export interface Store {
  employees(): Employee[];
  unusedId(): number;
  write(id: number, employee: Employee | null): Revision;
  revisions(): Revision[];
  /** Takes in other instances' writes. The last write wins, whatever the order of arrival. */
  merge(revisions: readonly Revision[]): void;
}

export function createStore(): Store {
  const writer = randomUUID();
  const latest = new Map<number, Revision>(
    SAMPLE_EMPLOYEES.map((employee) => [employee.id, { id: employee.id, employee, time: 0, writer: '' }]),
  );
  return {
    employees: () => [...latest.values()].flatMap(({ employee }) => employee ?? []).sort((a, b) => a.id - b.id),
    unusedId() {
      // Two instances that counted upwards would give out the same id at the same moment.
      let id: number;
      do id = randomInt(1000, 1_000_000_000);
      while (latest.has(id));
      return id;
    },
    write(id, employee) {
      const written = { id, employee, time: Math.max(Date.now(), (latest.get(id)?.time ?? 0) + 1), writer };
      latest.set(id, written);
      return written;
    },
    revisions: () => [...latest.values()],
    merge(revisions) {
      for (const theirs of revisions) {
        const ours = latest.get(theirs.id);
        if (!ours || isLater(theirs, ours)) latest.set(theirs.id, theirs);
      }
    },
  };
}

const isLater = (a: Revision, b: Revision): boolean => (a.time === b.time ? a.writer > b.writer : a.time > b.time);
