import { DocumentError, messageOf } from '../../common/errors.js';
import type { ProblemTracker } from '../../common/problem-log.js';
import type { Job, ThreadPool } from '../../common/thread-pool.js';
import type { Settings } from '../../config/settings.js';
import type { Problem } from '../../model/problem.js';
import type * as comparisons from './comparison.js';
import type * as jobs from './jobs.js';
import type { Offer } from './offer-queue.js';
import type { VersionRecord } from './store/format.js';
import { latestOf, latestWholeOf, type Store, type Stored } from './store/store.js';
import type { PatternsFor } from './visibility.js';

const COMPARE: Job<typeof comparisons, 'compare'> = {
  module: 'gateway/contracts/history/comparison.js',
  name: 'compare',
};

interface Recording {
  readonly store: Store;
  readonly pool: ThreadPool;
  readonly problems: ProblemTracker;
  readonly settings: Settings;
  readonly patternsFor: PatternsFor;
}

/** Stores a document, with what changed, unless it is the group's latest already. */
export async function recordVersion(
  offer: Offer,
  { store, pool, problems, settings, patternsFor }: Recording,
): Promise<Stored | undefined> {
  const { group, service, prefix, json, instanceVersion, openapiVersion } = offer;
  const whole = await latestWholeOf(store, group);
  const latest = await latestOf(store, store.versions(group));
  const patterns = patternsFor(offer);
  const known =
    whole && whole.version === latest?.version
      ? { digest: whole.record.digest, hosts: whole.record.hosts ?? [], stored: whole.document }
      : undefined;
  const order = { json, hosts: offer.hosts, patterns, known, compress: !store.hasDisk };
  const inspected = await pool.run(job('inspect'), order, IN_BACKGROUND);
  if (!inspected) return undefined;
  const { stored, version, digest, checksum, hosts, hidden } = inspected;
  if (digest === latest?.record.digest) {
    await store.restore(latest.version, stored);
    return undefined;
  }

  const earlier = (whole ?? latest)?.record;
  problems.clear(group);
  const comparison =
    whole &&
    (await pool
      .run(
        COMPARE,
        {
          before: whole.document,
          after: json,
          hidden: { operations: [...hidden, ...whole.record.hidden], patterns, prefix },
          earlierPrefix: whole.record.prefix,
          ignoredRules: settings.history.ignoreRules,
        },
        IN_BACKGROUND,
      )
      .catch((error) => {
        // Any other failure, such as a pool that is closing, says nothing about the documents.
        if (!(error instanceof DocumentError)) throw error;
        problems.raise(notRecorded(group, error), group);
        return undefined;
      }));

  const record: VersionRecord = {
    group,
    service,
    prefix,
    routes: offer.routes,
    seenAt: new Date(offer.seenAt).toISOString(),
    version,
    instanceVersion,
    openapiVersion,
    sourcePaths: [...offer.sourcePaths],
    digest,
    checksum,
    hosts,
    hidden,
    hiddenPatterns: patterns,
    previous: earlier && {
      version: earlier.version,
      prefix: earlier.prefix,
      hidden: earlier.hidden,
      compared: comparison !== undefined,
      differsInPublic: comparison?.differsInPublic ?? false,
    },
    changes: comparison?.changes ?? [],
    unlisted: comparison?.unlisted ?? [],
  };
  return { version: await store.add(record, stored), record };
}

export const notRecorded = (group: string, error: unknown): Problem => ({
  code: 'history-not-recorded',
  message: `The latest document of ${group} could not be recorded or compared: ${messageOf(error)}`,
  remedy: 'Compare the two documents with specgate diff to see why.',
});

export function job<Name extends keyof typeof jobs>(name: Name): Job<typeof jobs, Name> {
  return { module: 'gateway/contracts/history/jobs.js', name };
}

/** History is never as urgent as the catalog's work. */
export const IN_BACKGROUND = { background: true };
