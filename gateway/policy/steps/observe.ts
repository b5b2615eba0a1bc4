import { headerIn } from '../../common/raw-headers.js';
import type { Revision } from '../../documents/revision.js';
import type { Instance } from '../../model/service.js';
import { publicPathOf } from '../../openapi/mapping/route-paths.js';
import type { IndexedOperation } from '../../openapi/operation-index.js';
import type { BodyObserver, GuardedRequest, ReplyHead } from '../../proxy/guard.js';
import { createPathFolder } from '../observing/folding.js';
import { ANONYMOUS, type Fault } from '../observing/observations.js';
import { requestFaults } from '../observing/request-faults.js';
import { DOCUMENT_NAME } from '../paths/framework-paths.js';
import type { Called } from '../paths/revision-match.js';
import type { PolicyStep, RequestContext, StepSetup } from './step.js';

const MAX_CALLER_LENGTH = 100;
/** These have no body, or only a part of one. */
const UNCHECKED_STATUSES = [101, 204, 206, 304];
const PROBE =
  /\/(?:_?health(?:z|-?check)?|live(?:z|ness)|read(?:y|yz|iness)|ping|metrics|actuator|\.well-known)(?:\/|$)|^\/robots\.txt$/;
/** Huma serves each schema of its document apart, and links to it from every reply. */
const SCHEMA_FILE = /\/schemas\/[^/]+\.json$/;
/** A single-page application answers any path with its page, and serves that page's files. */
const PAGE_OR_ASSET = /^\s*(?:text\/(?:html|css)|\w+\/(?:x-)?javascript|image\/|font\/)/i;

const pathFolders = new WeakMap<Revision, (path: string) => string>();

/** Counts calls by operation and caller, and samples replies, for the traffic record. It changes nothing. */
export function observeStep({ service, settings, collector, nameOfKey }: StepSetup): PolicyStep | undefined {
  if (service.settings.observe === false) return undefined;
  const { group, routes } = service;

  /** A key names its caller also where the service does not ask for one. */
  function callerOf({ callerName, request }: RequestContext): string {
    if (callerName !== undefined) return callerName.slice(0, MAX_CALLER_LENGTH);
    const key = request.message.headers[settings.auth.apiKeyHeader];
    return (typeof key === 'string' && nameOfKey(key)) || ANONYMOUS;
  }

  /** The same whichever route the request came by. */
  function firstPublicPath({ path, upstreamPath }: GuardedRequest): string {
    return routes.map((route) => publicPathOf(route, upstreamPath)).find((each) => each !== undefined) ?? path;
  }

  function noteUndocumented({ request }: RequestContext, revision: Revision, head: ReplyHead, { id }: Instance): void {
    const { method = '' } = request.message;
    if (head.status < 200 || head.status > 299 || method === 'HEAD' || method === 'OPTIONS' || !revision.complete)
      return;
    if (PAGE_OR_ASSET.test(headerIn(head.headers, 'content-type') ?? '')) return;
    const own = request.path.slice(request.route.prefix.length) || '/';
    if (method === 'GET' && (isInfrastructure(own) || revision.sourcePaths.includes(request.upstreamPath))) return;
    const documented = (): string[] =>
      revision.documents.flatMap(({ operations }) => operations.map(({ path }) => path));
    const fold =
      pathFolders.get(revision) ?? createPathFolder([...routes.map(({ prefix }) => prefix), ...documented()]);
    pathFolders.set(revision, fold);
    const fault: Fault = {
      kind: 'undocumented-operation',
      method,
      path: fold(firstPublicPath(request)),
      message: 'is not in the document',
    };
    collector.countFault(group, fault, revision.digest, id);
  }

  /** Notes what a service's reply shows, and takes it as a sample if it may. */
  function examine(context: RequestContext, head: ReplyHead, called: Called, now: number): BodyObserver | undefined {
    const { revisions, request, unenforced } = context;
    const { status, headers, instance } = head;
    const match = instance && revisions?.matchOf(instance);
    const revision = match?.revision;
    if (!instance || !match || !revision) return undefined;
    const { operations, isExact } = revisions?.isUniform ? called : match.called;
    const operation = operations[0];
    if (!operation) return void noteUndocumented(context, revision, head, instance);
    const faults = unenforced && match.entry ? requestFaults(match.entry, unenforced) : [];
    if (operation.deprecated) faults.push(deprecatedCall(operation));
    for (const fault of faults) collector.countFault(group, fault, revision.digest, instance.id);

    // Of a call in another spelling, or one that fits several operations, nothing tells which schema applies.
    if (!isExact || operations.length > 1 || request.message.method === 'HEAD' || UNCHECKED_STATUSES.includes(status))
      return undefined;
    const reply = { status, headers, revision: revision.digest, instance: instance.id };
    return collector.sample(group, operation, reply, now);
  }

  return {
    // A call counts as it comes, since its client may leave before any reply.
    onRequest(context) {
      const match = context.revisions?.candidates[0];
      if (!match?.revision) return void collector.countUnmatched(group);
      const { called } = match;
      const caller = callerOf(context);
      const tallies = called.operations.map((operation) => collector.countCall(group, operation, caller));
      context.observed = { called, tallies, startedAt: performance.now() };
      return undefined;
    },
    onReply(context, head) {
      const { observed, revisions, unenforced } = context;
      if (!observed) return undefined;
      const { called, tallies, startedAt } = observed;
      const now = performance.now();
      for (const tally of tallies) collector.countReply(tally, head.status, now - startedAt);
      // Under load nearly every reply could only be a sample, and there is no budget for one.
      const tally = tallies[0];
      const isOrdinary = head.instance && tally && !tally.operation.deprecated && !unenforced && revisions?.isUniform;
      return isOrdinary && collector.dropsAtOnce(tally, head.status, now)
        ? undefined
        : examine(context, head, called, now);
    },
  };
}

function deprecatedCall({ method, path }: IndexedOperation): Fault {
  return { kind: 'deprecated-called', method, path, message: 'is deprecated, and still called' };
}

function isInfrastructure(path: string): boolean {
  const lowerCase = path.toLowerCase();
  return PROBE.test(lowerCase) || DOCUMENT_NAME.test(lowerCase) || SCHEMA_FILE.test(lowerCase);
}
