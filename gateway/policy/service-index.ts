import type { OperationIndex } from '../openapi/operation-index.js';

/** What policy knows of one service's documents. Plain data; the same object until a document changes. */
export interface ServiceIndex {
  /** One for each of the service's documents. */
  readonly documents: readonly OperationIndex[];
  /** False while a document that the service is known to have has never been read. */
  readonly complete: boolean;
  /** The paths on the instance from which its documents, and their further files, were read. */
  readonly sourcePaths: readonly string[];
}
