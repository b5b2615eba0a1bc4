import { digestOfText } from '../common/bytes.js';
import { identityHeadersOf } from '../config/sections/policy.js';
import type { Settings } from '../config/settings.js';
import type { Problem } from '../model/problem.js';
import type { Instance, Service } from '../model/service.js';
import type { Mounting } from '../openapi/mapping/mount.js';
import type { RoutePaths } from '../openapi/mapping/route-paths.js';
import type { Publishing } from '../openapi/publishing/publish.js';
import { hiddenPatterns } from '../routing/hidden-patterns.js';
import { isUnder } from '../routing/router.js';
import type { ArchivedDocument } from './context.js';
import type { ReadFiles } from './fetch/read-file.js';
import type { BuiltDocument } from './jobs.js';
import { mountOf } from './revision.js';

/** Where a document came from. */
export type Provenance =
  | { readonly kind: 'instance'; readonly instance: Instance }
  | { readonly kind: 'file' }
  | ({ readonly kind: 'archive' } & ArchivedMount & Pick<ArchivedDocument, 'sourcePaths' | 'openapiVersion'>);

/** How an archived document was mounted at the time. */
type ArchivedMount = Pick<ArchivedDocument, 'prefix' | 'routes'>;

export interface DocumentSource {
  /** Undefined for the service's main document. */
  readonly name: string | undefined;
  /** Those of all the further documents that came with it. */
  readonly names: readonly string[];
  /** The URL that was asked for. */
  readonly url: string;
  readonly files: ReadFiles;
  readonly provenance: Provenance;
}

/** One document as the main thread holds it: bytes and a small index. Instances that serve equal ones share it. */
export interface LoadedDocument extends DocumentSource {
  /** The digest of the options that it was last built with. */
  optionsDigest: string;
  mount: string;
  /** The last that were found to give those options. This is asked after every read. */
  checkedWith?: { readonly service: Service; readonly settings: Settings } | undefined;
  /** Replaced when the options change. */
  built: BuiltDocument;
  /** Why they could not be applied. `built` may then show what they hide, so it is not served, but its marks still hold. */
  rebuildFailure?: Problem | undefined;
}

/** One of the documents that an instance is known to have. */
export interface DocumentEntry {
  readonly name: string | undefined;
  /** The last good one. */
  readonly document?: LoadedDocument | undefined;
  /** What this instance sent for it. The bytes are there only where `document` has the same. */
  readonly files?: ReadFiles | undefined;
  readonly fetchedAt?: number | undefined;
  /** Why the latest attempt to read it failed. */
  readonly failure?: Problem | undefined;
}

/** All the documents of one instance, of a `specFile` or of the archive. */
export interface DocumentSet {
  readonly entries: readonly DocumentEntry[];
  readonly problems: readonly Problem[];
  /** The usual path at which the main document was found. */
  readonly foundAt?: string | undefined;
}

/** Those of an instance with `gateway-spec: none`. */
export const NO_DOCUMENTS: DocumentSet = { entries: [], problems: [] };

/** Undefined unless it may be served. */
export const builtOf = (document: LoadedDocument | undefined): BuiltDocument | undefined =>
  document?.rebuildFailure ? undefined : document?.built;

export const documentsIn = ({ entries }: DocumentSet): LoadedDocument[] =>
  entries.flatMap(({ document }) => document ?? []);

export const entryIn = (set: DocumentSet | undefined, name: string | undefined): DocumentEntry | undefined =>
  set?.entries.find((entry) => entry.name === name);

/** The same for the same files on any instance. */
export function contentOf({ root, others }: ReadFiles): string {
  const files = [root, ...others.values()];
  return JSON.stringify(files.map((file) => ('url' in file ? [pathOf(file.url), file.digest] : file.code)));
}

export const isComplete = ({ entries }: DocumentSet): boolean =>
  entries.length > 0 && entries.every(({ document }) => builtOf(document));

/** The digest of the revision that these documents are. */
export const digestOfSet = ({ entries }: DocumentSet): string =>
  digestOfText(JSON.stringify(entries.map(({ name, document }) => [name, document?.built.mountedDigest])));

export const groupOf = (service: Service, name: string | undefined): string =>
  name === undefined ? service.group : `${service.group}.${name}`;

/** All that decides what is made of a document, but for its files and the instances' addresses. */
export interface BuildOptions {
  readonly mount: string;
  readonly mounting: Mounting;
  readonly publishing: Publishing;
}

export function buildOptionsOf(service: Service, settings: Settings, source: DocumentSource): BuildOptions {
  const own = service.settings;
  const group = groupOf(service, source.name);
  const aliases = [service.group, group, service.name];
  const customGroups = Object.entries(settings.docs.groups)
    .filter(([, { services }]) => !services || services.some((name) => aliases.includes(name)))
    .map(([name, { paths, tags, header, mediaTypes }]) => [name, { paths, tags, header, mediaTypes }]);
  return {
    mount: mountOf(service),
    mounting: mountingOf(service, source),
    publishing: {
      group,
      service: service.group,
      serviceGroups: [service.group, ...source.names.map((name) => groupOf(service, name)).sort()],
      routes: service.routes,
      hide: hiddenPatterns(service, settings),
      enforced: {
        auth: own.auth,
        apiKeyHeader: settings.auth.apiKeyHeader,
        rateLimited: Boolean(own.rateLimit),
        validated: own.validateRequests === 'report' ? 'report' : Boolean(own.validateRequests),
        openPaths: own.openPaths,
        limitsAddresses: own.allowFrom !== undefined,
        limitsBody: own.maxBody !== undefined,
        limitsConcurrency: own.maxConcurrent !== undefined,
        suppliedHeaders: [
          ...Object.keys(own.requestHeaders?.set ?? {}),
          ...((own.auth ?? 'none') === 'none' ? [] : identityHeadersOf(settings.auth)),
        ],
      },
      gatewayErrors: settings.docs.gatewayErrors,
      customGroups: Object.fromEntries(customGroups),
    },
  };
}

function mountingOf({ routes, withheldPaths, specBase }: Service, { provenance, files }: DocumentSource): Mounting {
  if (provenance.kind === 'archive') return { routes, withheldPaths, formerRoutes: formerRoutesOf(provenance, routes) };
  const sourcePath = provenance.kind === 'instance' ? pathOf(files.root.url) : undefined;
  return { routes, withheldPaths, specBase, sourcePath };
}

/** A base path that was not stored, or that no route reaches any more, is taken to be that of the route's successor. */
function formerRoutesOf({ prefix, routes: stored }: ArchivedMount, routes: Service['routes']): RoutePaths[] {
  const successorOf = ({ host, prefix }: Omit<RoutePaths, 'basePath'>): RoutePaths | undefined =>
    routes.length === 1 ? routes[0] : routes.find((route) => route.host === host && route.prefix === prefix);
  // A lone route with a new base path most likely follows a service that has moved.
  const isLone = routes.length === 1 && stored?.length === 1;
  const isReached = (path: string): boolean =>
    !isLone && routes.some(({ basePath }) => isUnder(path, basePath) || isUnder(basePath, path));
  return (
    stored?.map((former) => ({
      ...former,
      basePath: isReached(former.basePath) ? former.basePath : (successorOf(former) ?? former).basePath,
    })) ?? [{ prefix, basePath: successorOf({ prefix })?.basePath ?? '' }]
  );
}

/** The paths on the instance from which a document's files were read. */
export function sourcePathsOf({ url, files, provenance }: DocumentSource): readonly string[] {
  if (provenance.kind !== 'instance') return provenance.kind === 'archive' ? provenance.sourcePaths : [];
  const further = [...files.others].flatMap(([asked, file]) => ('url' in file ? [asked, file.url] : []));
  return [...new Set([url, files.root.url, ...further].map((each) => new URL(each).pathname))];
}

export function pathOf(url: string): string {
  const { pathname, search } = new URL(url);
  return pathname + search;
}
