import { ANY_KEY, ANY_SEGMENT } from '../../policy/observing/folding.js';
import type { Fault, Sighting } from '../../policy/observing/observations.js';
import { titleOf, wireFormOf } from '../diff/operations.js';

export interface Finding {
  fault: Fault;
  count: number;
  firstSeenAt: number;
  lastSeenAt: number;
  instances: string[];
  /** The digest of the revision in which it was last seen. */
  revision: string;
  /** What a document says of the finding's place, as a digest, and which revision was the last to be asked. */
  claim?: { digest: string; revision: string } | undefined;
  /** It opens again if it is seen later than this. */
  closedAt?: number | undefined;
}

export interface Findings {
  /** By `keyOf`. */
  findings: Record<string, Finding>;
  /** The positions in paths and bodies at which so many names were seen that they must be values. */
  valuePositions: string[];
}

/** For each service and kind, so that a scanner cannot crowd out the others. */
export const MAX_FINDINGS = 100;
const MAX_VALUE_POSITIONS = 100;
const MAX_INSTANCES = 10;
/** So many distinct names may stand in one object or at the start of a path, and so many further on in a path. */
export const MAX_NAMES = 24;
const MAX_DEEP_NAMES = 8;

export const operationKeyOf = (operation: { method: string; path: string }): string => wireFormOf(titleOf(operation));

/** Nulls are common and graded low, so they must not stand for other mismatches, or take their room. */
const classOf = ({ kind, actualType }: Fault): string =>
  kind === 'response-mismatch' && actualType === 'null' ? 'null' : kind;

export function keyOf(fault: Fault): string {
  // A refused request has no keyword, so only its message tells a missing field from one of the wrong type.
  const { status, name, pointer, message, keyword = message } = fault;
  return [classOf(fault), operationKeyOf(fault), status, fault.in, name, pointer, keyword].join(' ');
}

export const isOpen = ({ lastSeenAt, closedAt = 0 }: Finding): boolean => lastSeenAt > closedAt;

export function findingOf({ fault, count, lastSeenAt, instances, revision }: Sighting): Finding {
  return { fault, count, firstSeenAt: lastSeenAt, lastSeenAt, instances, revision };
}

/** Adds to what is known. Returns the keys of the findings that are new. */
export function mergeFindings(known: Findings, added: Findings): string[] {
  const findings = Object.values(added.findings);
  if (findings.length + added.valuePositions.length === 0) return [];
  const before = new Set(Object.keys(known.findings));
  for (const position of added.valuePositions) foldPosition(known, position);
  for (const finding of findings) addFinding(known, finding);
  return Object.keys(known.findings).filter((key) => !before.has(key));
}

export function addFinding(known: Findings, added: Finding): void {
  const fault = withValuesFolded(added.fault, known.valuePositions);
  const key = keyOf(fault);
  const earlier = known.findings[key];
  if (earlier) {
    known.findings[key] = combined(earlier, { ...added, fault });
    return;
  }
  const sameKind = Object.entries(known.findings).filter(([, other]) => classOf(other.fault) === classOf(fault));
  const isFull = sameKind.length >= MAX_FINDINGS;
  const others = sameKind.flatMap(([, other]) => positionsOf(other.fault));
  const crowded = positionsOf(fault).find(({ id, name, limit }) => {
    const names = new Set([name, ...others.filter((other) => other.id === id).map((other) => other.name)]);
    // A scanner's paths can fill the list before any one position is crowded.
    const most = isFull && fault.kind === 'undocumented-operation' ? MAX_DEEP_NAMES : limit;
    return names.size > most && !known.valuePositions.includes(id);
  });
  if (crowded) {
    foldPosition(known, crowded.id);
    addFinding(known, added);
    return;
  }
  const [closed] = isFull ? (sameKind.find(([, other]) => !isOpen(other)) ?? []) : [];
  if (closed !== undefined) delete known.findings[closed];
  if (!isFull || closed !== undefined) known.findings[key] = { ...added, fault };
}

function combined(earlier: Finding, added: Finding): Finding {
  const [older, newer] = added.lastSeenAt < earlier.lastSeenAt ? [added, earlier] : [earlier, added];
  return {
    ...newer,
    count: older.count + newer.count,
    firstSeenAt: Math.min(older.firstSeenAt, newer.firstSeenAt),
    instances: [...new Set([...newer.instances, ...older.instances])].slice(0, MAX_INSTANCES),
    claim: newer.claim ?? (older.revision === newer.revision ? older.claim : undefined),
    closedAt: Math.max(older.closedAt ?? 0, newer.closedAt ?? 0) || undefined,
  };
}

/** A place in a fault where a name came from traffic, and not from the document. */
interface Position {
  readonly id: string;
  readonly name: string;
  readonly limit: number;
  folded(): Fault;
}

/** Every new finding is held against all the others, on the thread that proxies. */
const knownPositions = new WeakMap<Fault, Position[]>();

function positionsOf(fault: Fault): Position[] {
  const positions = knownPositions.get(fault) ?? findPositions(fault);
  knownPositions.set(fault, positions);
  return positions;
}

function findPositions(fault: Fault): Position[] {
  const { kind, path, pointer = '' } = fault;
  if (kind === 'undocumented-field') {
    const parent = pointer.slice(0, pointer.lastIndexOf('/') + 1);
    const folded = (): Fault => ({ ...fault, pointer: parent + ANY_KEY, actualType: undefined });
    const id = `${operationKeyOf(fault)} ${parent}`;
    return [{ id, name: pointer.slice(parent.length), limit: MAX_NAMES, folded }];
  }
  const segments = kind === 'undocumented-operation' ? path.split('/') : [];
  return segments.map((name, at) => ({
    id: `${segments.length} ${wireFormOf(segments.slice(0, at).join('/'))}`,
    name,
    limit: at <= 2 ? MAX_NAMES : MAX_DEEP_NAMES,
    folded: () => ({ ...fault, path: segments.with(at, name.includes('{') ? name : ANY_SEGMENT).join('/') }),
  }));
}

function withValuesFolded(fault: Fault, valuePositions: readonly string[]): Fault {
  if (valuePositions.length === 0) return fault;
  // Folding one segment changes the ids of the positions after it.
  return positionsOf(fault).reduce((current, _, at) => {
    const position = positionsOf(current)[at];
    return position && valuePositions.includes(position.id) ? position.folded() : current;
  }, fault);
}

function foldPosition(known: Findings, id: string): void {
  if (known.valuePositions.includes(id)) return;
  // The ids of deeper positions hold the names that have just turned out to be values.
  const [length, parent] = id.split(' ');
  const others = known.valuePositions.filter((other) => !other.startsWith(`${length} ${parent}/`) || !Number(length));
  known.valuePositions = [...others, id].slice(-MAX_VALUE_POSITIONS);
  const affected = Object.entries(known.findings).filter(([, { fault }]) =>
    positionsOf(fault).some((at) => at.id === id),
  );
  for (const [key] of affected) delete known.findings[key];
  for (const [, finding] of affected) addFinding(known, finding);
}
