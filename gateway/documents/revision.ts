import type { Service } from '../model/service.js';
import { routePathsOf } from '../openapi/mapping/route-paths.js';
import type { OperationIndex } from '../openapi/operation-index.js';

/** One distinct set of a service's documents, as policy needs it. Plain data, so it can be sent to workers. */
export interface Revision {
  /** Of the documents' content: the same on every replica and after a restart. */
  readonly digest: string;
  /** Of all that it was built from, the settings included. While this stays, so does the object. */
  readonly buildId: string;
  /** One for each document. */
  readonly documents: readonly OperationIndex[];
  /** The `mountOf` the service that they were built for; undefined while they differ in that. */
  readonly mount: string | undefined;
  /** False if it has no documents, or one that has never been read or cannot be built with today's settings. */
  readonly complete: boolean;
  /** The paths on the instances from which its documents, and their further files, were read. */
  readonly sourcePaths: readonly string[];
}

/** Which revision each of a service's instances serves. It is the same object until something changes. */
export interface Revisions {
  /** The documented one. While no instance is read, the last known one, which then stands for all. */
  readonly current: Revision | undefined;
  /** By instance key. A healthy instance that is missing here is unread: it may hide what the others list. */
  readonly byInstance: ReadonlyMap<string, Revision>;
  /** Some instances are read, and some are not. */
  readonly hasUnread: boolean;
  /** The keys of instances that have been unread for so long that they get documented operations anyway. */
  readonly overdue: readonly string[];
  /** Recent ones that hid something. No read instance serves them, but an unread one may. */
  readonly former: readonly Revision[];
  /** Requests wait, since a first read is about to tell what is hidden. */
  readonly isPending: boolean;
}

export const NO_REVISIONS: Revisions = {
  current: undefined,
  byInstance: new Map(),
  hasUnread: false,
  overdue: [],
  former: [],
  isPending: false,
};

export const revisionsIn = ({ current, byInstance, former }: Revisions): Revision[] => [
  ...new Set([current ?? [], ...byInstance.values(), ...former].flat()),
];

/** All in a service that decides the public paths of its operations. */
export const mountOf = ({ routes, withheldPaths, specBase }: Service): string =>
  JSON.stringify([routes.map(routePathsOf), withheldPaths, specBase]);

/** False for a moment after the service has changed, until its documents have been built again. */
export function fitsService({ mount, documents, complete }: Revision, service: Service): boolean {
  if (documents.length === 0) return true;
  const hasShapes = ({ operations }: OperationIndex): boolean => operations.every((one) => one.hidden || one.request);
  const needsShapes = service.settings.validateRequests && complete;
  return mount === mountOf(service) && (!needsShapes || documents.every(hasShapes));
}
