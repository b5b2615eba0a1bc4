import type { Refusal } from '../../common/problem-details.js';
import type { ServiceSettings } from '../../model/service-settings.js';
import { type GuardedRequest, NO_ROUTE, noHealthyInstance } from '../../proxy/guard.js';
import { isFormPost, overridesInBody, withOverrides } from '../paths/method-overrides.js';
import type { Entry } from '../paths/operation-trie.js';
import { RevisionMatch } from '../paths/revision-match.js';
import { NO_DOCUMENT } from './revisions.js';
import type { PolicyStep, RequestContext, RevisionChoice, StepSetup } from './step.js';

const TOO_AMBIGUOUS: Refusal = { status: 400, detail: 'Servers could read this path in too many different ways.' };

/** The settings under which a service's policy turns on which operation is called. */
export function settingsNeedingDocument({ auth, documentedOnly, validateRequests }: ServiceSettings): string[] {
  const validates = validateRequests && validateRequests !== 'report';
  return [auth === 'spec' && 'auth: spec', documentedOnly && 'documentedOnly', validates && 'validateRequests'].flatMap(
    (name) => name || [],
  );
}

/** Refuses what is hidden, and under `documentedOnly` what is not listed. The rest goes to revisions that list it. */
export function operationsStep({ service: { group, instances, settings } }: StepSetup): PolicyStep {
  const needsDocument = settingsNeedingDocument(settings).length > 0;
  const isDown = instances.every(({ health }) => health === 'critical');

  function narrow(revisions: RevisionChoice, request: GuardedRequest): Refusal | undefined {
    const { current } = revisions;
    if (current.isTooAmbiguous) return TOO_AMBIGUOUS;
    if (current.isHidden) return NO_ROUTE;
    if (needsDocument && !current.revision?.complete) return isDown ? noHealthyInstance(group) : NO_DOCUMENT;
    const refusal = revisions.drop(({ isHidden, revision }) =>
      isHidden || (needsDocument && !revision?.complete) ? NO_ROUTE : undefined,
    );
    if (refusal) return refusal;
    const isUnlisted = (match: RevisionMatch): boolean =>
      !match.resolution.isDocumented && !leadsToDocumented(match, request);
    if (revisions.candidates.length > 1) {
      // `/items/search` in the current revision is not `/items/{id}` in an older one.
      const documented = current.entry && shapeOf(current.entry);
      revisions.prefer(({ entry }) => entry !== undefined && (!documented || shapeOf(entry) === documented));
      // A preflight has no entry of its own, and a revision without its operation would answer 404.
      if (request.message.method === 'OPTIONS') revisions.prefer((match) => !isUnlisted(match));
    }
    return settings.documentedOnly ? revisions.drop((match) => (isUnlisted(match) ? NO_ROUTE : undefined)) : undefined;
  }

  /** A form is read for a `_method` field only where another method of the same path is guarded differently. */
  function hasGuardedSibling({ lookup }: RevisionMatch): boolean {
    const entries = [...(lookup?.variants ?? []), ...(lookup?.withoutSuffix ?? [])].flatMap(({ leaves, leavesAbove }) =>
      [...leaves, ...leavesAbove()].flat(),
    );
    return entries.some(({ operation: { method, hidden } }) => method !== 'POST' && (hidden || needsDocument));
  }

  async function narrowByForm(
    { request, body }: RequestContext,
    revisions: RevisionChoice,
  ): Promise<Refusal | undefined> {
    const { current, candidates } = revisions;
    const named = await overridesInBody(
      body,
      candidates.some(({ resolution }) => resolution.isDocumented),
    );
    if ('status' in named) return named;
    for (const match of new Set([current, ...candidates])) match.methods = withOverrides(match.methods, named);
    return narrow(revisions, request);
  }

  return {
    onRequest(context) {
      const { revisions, request } = context;
      if (!revisions || (!needsDocument && revisions.isUniform && !revisions.current.mayBeHidden)) return undefined;
      const all = revisions.candidates;
      const refusal = narrow(revisions, request);
      if (refusal || !isFormPost(context.body) || !all.some(hasGuardedSibling)) return refusal;
      return narrowByForm(context, revisions);
    },
  };
}

/** The same for one operation in two revisions, whatever they call its parameters. */
function shapeOf({ operation, template }: Entry): string {
  return JSON.stringify([operation.method, template.segments.map(({ literals }) => literals), template.query]);
}

/** Whether it is the preflight of a documented call, or one that a service redirects for its trailing slash. */
function leadsToDocumented(
  { paths, methods: [own = '', ...overrides] }: RevisionMatch,
  request: GuardedRequest,
): boolean {
  const { origin, 'access-control-request-method': asked } = request.message.headers;
  const methods = [own === 'OPTIONS' && origin !== undefined && asked ? asked : own, ...overrides];
  const twin = /[^/]\/$/.test(request.path) ? request.path.slice(0, -1) : `${request.path}/`;
  return [request.path, twin].some((path) => {
    const match = new RevisionMatch(paths, { ...request, path }, methods);
    return match.resolution.isDocumented && !match.isHidden;
  });
}
