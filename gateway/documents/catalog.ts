import { LRUCache } from 'lru-cache';
import { digestOfText, joined } from '../common/bytes.js';
import { coalesce } from '../common/coalesce.js';
import { createLimiter } from '../common/limiter.js';
import type { Settings } from '../config/settings.js';
import type { Problem } from '../model/problem.js';
import type { Service } from '../model/service.js';
import { misplacedOAuthEndpoints } from '../openapi/publishing/oauth-endpoints.js';
import { type CatalogOptions, catalogJob } from './context.js';
import { createFetcher } from './fetch/fetcher.js';
import { builtOf, type DocumentSet, documentsIn } from './loaded-document.js';
import { DocumentRefresher } from './refresher.js';
import type { Revisions } from './revision.js';
import { createServedCache } from './served-cache.js';
import { type ServedGroups, servedGroupsOf } from './served-groups.js';
import type { CatalogReader, DocumentRequest, ServedDocument, ServiceDocuments } from './views.js';
import { createWaitingClock } from './waiting-clock.js';

export interface Catalog extends CatalogReader {
  /** Also to be called after each change of settings. A service that is the same object as before costs one lookup. */
  setServices(services: readonly Service[]): void;
  /** As `service` gives them, but quick enough for every request. */
  revisionsOf(group: string): Revisions | undefined;
  /** Grows with every change, before the listeners hear of it. */
  version(): number;
  /** A request waits for this service's documents. */
  prioritize(group: string): void;
  /** The instance may have restarted. */
  recheck(group: string, instanceKey: string): void;
  close(): void;
}

// An instance is read by one task at a time, so those that hang need no bound of their own.
const READ_QUEUE = { width: 24, slowAfter: 150, most: Number.POSITIVE_INFINITY };
// Listeners do work in step with the number of services, and at a cold start changes come by the hundred.
const NOTICE_DELAY = 10;
// Only those that left a moment ago are needed: the archive has the rest.
const DEPARTED_LIMITS = { max: 100, maxSize: 16 * 2 ** 20 };

const sizeOf = (set: DocumentSet): number =>
  documentsIn(set).reduce((sum, document) => sum + 3 * (builtOf(document)?.partBytes ?? 0), 10_000);

export function createCatalog(options: CatalogOptions): Catalog {
  const { settings, pool } = options;
  const fetcher = createFetcher(settings);
  const context = {
    ...options,
    fetch: fetcher.fetch,
    waitingClock: createWaitingClock(),
    readQueue: createLimiter(READ_QUEUE),
  };
  const cache = createServedCache();
  const listeners = new Set<() => void>();
  const refreshers = new Map<string, DocumentRefresher>();
  /** By name. A redeploy may deregister a service and register it anew, before the archive has its documents. */
  const departed = new LRUCache<string, DocumentSet>({ ...DEPARTED_LIMITS, sizeCalculation: sizeOf });
  let version = 0;
  let applied: Settings = settings();
  let served: ServedGroups | undefined;
  let oauthProblems: Map<string, Problem[]> | undefined;
  let isClosed = false;

  const announce = coalesce(NOTICE_DELAY, () => {
    for (const listener of listeners) listener();
  });

  function changed(): void {
    served = undefined;
    oauthProblems = undefined;
    version++;
    announce();
  }

  function current(): ServedGroups {
    served ??= servedGroupsOf(
      [...refreshers.values()].map(({ view }) => view),
      applied,
    );
    return served;
  }

  function documentsOf(group: string): ServiceDocuments | undefined {
    const view = refreshers.get(group)?.view;
    if (!view?.revisions.current?.documents.some(({ oauthEndpoints }) => oauthEndpoints)) return view;
    oauthProblems ??= misplacedOAuthEndpoints(
      [...refreshers.values()].map(({ service, view }) => ({
        group: service.group,
        prefix: service.routes[0].prefix,
        documents: view.revisions.current?.documents ?? [],
      })),
    );
    return { ...view, problems: [...view.problems, ...(oauthProblems.get(group) ?? [])] };
  }

  function setServices(services: readonly Service[]): void {
    if (isClosed) return;
    const hasNewSettings = applied !== settings();
    applied = settings();
    const names = new Map(services.map(({ group, name }) => [group, name]));
    const gone = new Set<string | undefined>();
    for (const [group, refresher] of refreshers) {
      if (names.get(group) === refresher.service.name) continue;
      refresher.stop();
      refreshers.delete(group);
      if (refresher.current) departed.set(refresher.service.name, refresher.current);
      gone.add(group);
      changed();
    }
    // A slot starts with its group, `shop` or `shop.v1`.
    if (gone.size > 0) cache.forget((slot) => gone.has(slot.split(/[. ]/, 1)[0]));
    for (const service of services) {
      const refresher = refreshers.get(service.group);
      if (!refresher) {
        const lastKnown = departed.get(service.name);
        departed.delete(service.name);
        refreshers.set(service.group, new DocumentRefresher(service, { context, lastKnown, onChange: changed }));
        changed();
      } else if (hasNewSettings || refresher.service !== service) {
        refresher.update(service);
      }
    }
    if (hasNewSettings) changed();
  }

  async function document(request: DocumentRequest): Promise<ServedDocument | undefined> {
    const { group, format, openapi, serverUrl } = request;
    const servable = current().find(group);
    if (!servable) return undefined;
    const servers = [{ url: serverUrl }, ...applied.docs.servers.filter(({ url }) => url !== serverUrl)];
    const origin = servable.hasHosts && !URL.canParse(serverUrl) ? request.origin : undefined;
    const etag = digestOfText(JSON.stringify([servable.revision, servers, origin])).slice(0, 27);
    const slot = `${group ?? ''} ${origin ?? ''}${serverUrl}`;
    const json = cache.serve(`${slot} json`, `"${etag}"`, async () => joined(servable.assemble(servers, origin)));
    if (format === 'json' && !openapi) return json;
    const form = openapi ? `${format}-${openapi}` : format;
    return cache.serve(`${slot} ${form}`, `"${etag}-${form}"`, async () => {
      const bytes = await pool.run(catalogJob('convert'), { json: await json.body(), format, openapi });
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    });
  }

  return {
    setServices,
    document,
    groups: () => current().groups,
    mergedBytes: () => current().mergedBytes,
    service: documentsOf,
    revisionsOf: (group) => refreshers.get(group)?.view.revisions,
    version: () => version,
    prioritize: (group) => refreshers.get(group)?.prioritize(),
    recheck: (group, instanceKey) => refreshers.get(group)?.recheck(instanceKey),
    onChange(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    close() {
      isClosed = true;
      listeners.clear();
      for (const refresher of refreshers.values()) refresher.stop();
      fetcher.close();
    },
  };
}
