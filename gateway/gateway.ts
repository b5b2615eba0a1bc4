import { inSpareTime } from './common/coalesce.js';
import { createLifecycle, type OnStop } from './common/lifecycle.js';
import { listenerUrl } from './common/listen.js';
import { createLogger } from './common/log.js';
import type { Refusal } from './common/problem-details.js';
import { createProblemLog, type OwnedProblem } from './common/problem-log.js';
import { createThreadPool } from './common/thread-pool.js';
import { createLiveSettings, type LiveSettings } from './config/live-settings.js';
import type { SettingsSources } from './config/load.js';
import { openHistory } from './contracts/history/history.js';
import { openTrafficRecorder } from './contracts/traffic/recorder.js';
import type { Snapshot } from './discovery/snapshot.js';
import { createCatalog } from './documents/catalog.js';
import type { CatalogReader } from './documents/views.js';
import type { Problem } from './model/problem.js';
import type { Collected } from './policy/observing/observations.js';
import { createPolicy, type Policy } from './policy/policy.js';
import { createForwarding } from './proxy/forwarded.js';
import { logRouteChanges } from './routing/route-summary.js';
import type { RouteTable } from './routing/table.js';
import { createTableBuilder } from './routing/table.js';
import { unusedSettings } from './routing/unused-settings.js';
import { createLocalDataPlane, supervise, waitForLoadBalancer } from './runtime/data-plane.js';
import { createCallerOf, RELAY_HOST } from './runtime/relay.js';
import { createSources } from './sources.js';
import { startAdmin } from './web/admin/admin.js';
import { changelogRoutes } from './web/portal/changelog/routes.js';
import { createPortal } from './web/portal/portal.js';

export interface GatewayAddresses {
  /** The public port, such as `http://127.0.0.1:8080`. */
  readonly url: string;
  readonly adminUrl: string;
}

export interface Gateway {
  /** Resolves once both ports listen. Routes follow when Consul answers, which `/readyz` tells. */
  start(): Promise<GatewayAddresses>;
  /** Turns unready, finishes what is in flight within the deadline, and releases everything. */
  stop(): Promise<void>;
}

/** The Consul key may close the docs or hide paths, and the changelog has something to show from the start. */
const SETTINGS_UNREAD: Refusal = {
  status: 503,
  detail: 'The gateway has not read its settings from Consul yet.',
  headers: { 'retry-after': '1' },
};

export function gatewayFrom(sources: SettingsSources): Gateway {
  const live = createLiveSettings(sources);
  return createLifecycle((onStop) => assemble(live, onStop));
}

async function assemble(live: LiveSettings, onStop: OnStop): Promise<GatewayAddresses> {
  const settings = live.current;
  const { host, workers, listener } = settings();
  const log = await createLogger(settings().log);
  const buildTable = createTableBuilder();
  let snapshot: Snapshot | undefined;
  let table: RouteTable | undefined;
  let isDraining = false;

  const pool = createThreadPool();
  onStop(pool.close);
  const history = await openHistory({
    settings,
    log,
    pool,
    routesOf: (group) => table?.services.find((service) => service.group === group)?.routes,
  });
  onStop(history.close);
  const catalog = createCatalog({ settings, log, pool, archive: history });
  onStop(catalog.close);
  const noteGroups = (): void => history.setGroups(catalog.groups());
  onStop(noteGroups);
  onStop(catalog.onChange(inSpareTime(250, noteGroups)));
  const { prioritize, revisionsOf } = catalog;
  const recorder = await openTrafficRecorder({
    settings,
    log,
    pool,
    catalog,
    services: () => table?.services ?? [],
    collect: (): Promise<Collected> => dataPlane.collect(),
    onNewDates: (): void => supervision.refresh(),
  });
  onStop(recorder.close);
  const { deprecationsOf } = recorder;
  const policy = createPolicy({ settings, log, revisionsOf, deprecationsOf, prioritize });
  onStop(policy.close);

  const callerOf = workers > 1 ? createForwarding([RELAY_HOST]).callerOf : createCallerOf(settings);
  const portal = await createPortal({
    settings,
    log,
    catalog,
    isReady: (): boolean => supervision.isRouting() && !isDraining,
    checkDocsAccess: async (message) =>
      live.isComplete() ? policy.checkDocsAccess(message, callerOf(message).address) : SETTINGS_UNREAD,
    callerOf,
    extraRoutes: changelogRoutes({ history, catalog, settings, callerOf }),
  });
  onStop(portal.close);

  const planeSources = {
    settings,
    log,
    revisionsOf,
    deprecationsOf,
    prioritize,
    policy,
    documentsVersion: catalog.version,
    onPossibleRestart: catalog.recheck,
    own: portal.handle,
    services: () => table?.services,
  };
  const dataPlane =
    workers > 1
      ? (await import('./runtime/workers.js')).createWorkers(planeSources)
      : await createLocalDataPlane(planeSources);
  const supervision = supervise(dataPlane, planeSources, () => noteProblems());

  const ownProblems = (): Problem[] => [
    ...live.problems(),
    ...supervision.problems(),
    ...(table ? unusedSettings(settings(), table.services) : []),
  ];
  const logProblems = createProblemLog(log);
  const noteProblems = inSpareTime(100, () =>
    logProblems([...ownProblems(), ...serviceProblems(table, catalog, policy)]),
  );

  function rebuild(): void {
    const before = table?.services ?? [];
    if (snapshot && live.isComplete()) table = buildTable(snapshot, settings());
    catalog.setServices(table?.services ?? []);
    supervision.refresh();
    logRouteChanges(log, before, table?.services ?? []);
  }

  const discovery = createSources({
    settings,
    log,
    onSettingsText: live.setConsulText,
    onSnapshot(next) {
      snapshot = next;
      rebuild();
    },
  });
  onStop(discovery.stop);
  onStop(catalog.onChange(supervision.refresh));
  onStop(
    live.watch((hasChanged) => {
      log.level = settings().log.level;
      if (hasChanged) log.info('New settings are in force');
      discovery.reload();
      rebuild();
    }),
  );

  const admin = await startAdmin({
    settings,
    log,
    catalog,
    hasAllSettings: live.isComplete,
    table: () => table,
    discovery: discovery.state,
    traffic: dataPlane.report,
    recorder,
    changes: history.changes,
    changeCounts: history.changeCounts,
    problems: () => [...ownProblems(), ...history.problems(), ...recorder.problems()],
    portalProblems: portal.problems,
    policyProblems: dataPlane.policyProblems,
  });
  onStop(admin.stop);

  recorder.start();
  onStop(dataPlane.drain);
  const url = listenerUrl(host, await dataPlane.start(), listener.tls !== undefined);
  onStop(() => {
    isDraining = true;
    log.info('Stopping: finishing the requests in flight');
    return waitForLoadBalancer(dataPlane, settings());
  });
  log.info(
    { url, adminUrl: admin.url },
    `Listening on ${url}. The APIs are at ${url}/swagger, the status at ${admin.url}`,
  );
  discovery.start();
  return { url, adminUrl: admin.url };
}

/** History logs its own, and so does policy for those that traffic brings to light. */
function serviceProblems(table: RouteTable | undefined, catalog: CatalogReader, policy: Policy): OwnedProblem[] {
  const { services = [], problems = [] } = table ?? {};
  const ofDocuments = services.map((service) => {
    const documents = catalog.service(service.group);
    // Every service lacks its document at first, which is not worth a warning.
    const ofPolicy = documents?.state === 'pending' ? [] : policy.documentProblemsOf(service);
    return [service.name, [...(documents?.problems ?? []), ...ofPolicy]] as const;
  });
  return [...problems, ...ofDocuments].flatMap(([service, all]) => all.map((problem) => ({ ...problem, service })));
}
