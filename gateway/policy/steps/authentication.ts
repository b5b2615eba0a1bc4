import { andThen } from '../../common/eventual.js';
import type { Refusal } from '../../common/problem-details.js';
import { providersOf } from '../../config/sections/policy.js';
import type { RequiredScheme } from '../../openapi/operation-index.js';
import { apiKeyIn, checkToken, refusalFor, UNCHECKABLE } from '../auth/authorize.js';
import { queryTokenIn } from '../auth/credentials.js';
import { ANY_TOKEN, anyApiKey, anyCredentials, type Requirement, requirementOf } from '../auth/requirements.js';
import type { RevisionMatch } from '../paths/revision-match.js';
import type { PolicyStep, RequestContext, StepSetup } from './step.js';

/** Finds out who calls. It refuses nobody, so that the rate limit counts wrong credentials too. */
export function callerStep(setup: StepSetup): PolicyStep | undefined {
  const { auth = 'none', rateLimit } = setup.service.settings;
  const by = rateLimit ? rateLimit.by : 'address';
  if ((auth === 'none' || auth === 'forward') && by === 'address') return undefined;
  const tokens = auth === 'jwt' || auth === 'spec' || by === 'subject' ? setup.tokens : undefined;
  const takesKeys = auth === 'apiKey' || auth === 'spec' || by === 'key';
  const ownKey = anyApiKey(setup.settings.auth);
  const requirementsOf = createRequirements(setup);

  const queryParameters = providersOf(setup.settings.auth).flatMap(({ queryParameter }) => queryParameter ?? []);

  /** A valid token moves to the header, where the service expects it and where its access log does not show it. */
  async function checkQueryToken(context: RequestContext): Promise<RequestContext['token']> {
    const found = queryTokenIn(context.request, queryParameters);
    const check = found && (await tokens?.check(found.token, found.name));
    if (found && check?.state === 'valid') {
      context.query = found.rest;
      context.requestHeaders = { ...context.requestHeaders, authorization: `Bearer ${found.token}` };
    }
    return check;
  }

  function keyNameOf(context: RequestContext): string | undefined {
    const schemes = [...(context.revisions?.candidates.flatMap(requirementsOf).flat(2) ?? []), ownKey];
    return schemes.map(keyNamesIn(context, setup)).find(Boolean);
  }

  function identify(context: RequestContext, token: RequestContext['token']): undefined {
    const identity = token?.state === 'valid' ? token.identity : undefined;
    const keyName = takesKeys ? keyNameOf(context) : undefined;
    context.token = token;
    context.callerName = keyName ?? identity?.client;
    if (by !== 'address') context.rateLimitName = by === 'key' ? keyName : identity?.subject;
    if (identity?.headers) context.requestHeaders = { ...context.requestHeaders, ...identity.headers };
  }

  return {
    onRequest(context) {
      const inHeader = checkToken(context.request.message, tokens);
      const check = inHeader ?? (queryParameters.length > 0 ? checkQueryToken(context) : undefined);
      return andThen(check, (token) => identify(context, token));
    },
  };
}

/** Refuses a caller whom the current revision does not admit, and keeps the others from revisions that do not. */
export function authorizationStep(setup: StepSetup): PolicyStep | undefined {
  const { auth = 'none' } = setup.service.settings;
  if (auth === 'none' || auth === 'forward') return undefined;
  const requirementsOf = createRequirements(setup);
  return {
    onRequest(context) {
      const { revisions, token, dropRequestHeaders = [] } = context;
      // Under `spec` the key is the service's own, which it may well check again. Here it is the gateway's.
      if (auth === 'apiKey') context.dropRequestHeaders = [...dropRequestHeaders, setup.settings.auth.apiKeyHeader];
      if (context.isOpen || !revisions) return undefined;
      const shown = { token, keyName: keyNamesIn(context, setup) };
      const refusalOf = (match: RevisionMatch): Refusal | undefined =>
        requirementsOf(match).reduce<Refusal | undefined>((first, each) => first ?? refusalFor(each, shown), undefined);
      const { current } = revisions;
      return refusalOf(current) ?? revisions.drop((match) => (match === current ? undefined : refusalOf(match)));
    },
  };
}

export function forwardAuthStep({ service, settings, forwardAuth }: StepSetup): PolicyStep | undefined {
  if (service.settings.auth !== 'forward') return undefined;
  if (!forwardAuth) return { onRequest: () => UNCHECKABLE };
  return {
    async onRequest(context) {
      const { request, dropRequestHeaders: dropped = [] } = context;
      // The checker may read the caller's `Authorization`, but if it is listed, the service gets only the checker's.
      context.dropRequestHeaders = [...dropped, ...(settings.auth.forward?.responseHeaders ?? [])];
      if (context.isOpen) return undefined;
      const outcome = await forwardAuth.check(request, dropped);
      if ('status' in outcome) return outcome;
      context.requestHeaders = { ...context.requestHeaders, ...outcome.identityHeaders };
      return undefined;
    },
  };
}

/** All of a request's requirements must hold, since it could reach any of the operations that they come from. */
function createRequirements({ service, settings: { auth } }: StepSetup): (match: RevisionMatch) => Requirement[] {
  const mode = service.settings.auth ?? 'none';
  const fixed = {
    none: [],
    forward: [],
    jwt: [[[ANY_TOKEN]]],
    apiKey: [[[anyApiKey(auth)]]],
    spec: [anyCredentials(auth)],
  }[mode];
  if (mode !== 'spec') return () => fixed;
  return ({ resolution: { matches, covering, isDocumented } }) => {
    const entries = [...matches.flatMap((match) => match.entries), ...covering];
    const documented = entries.map(({ operation }) => requirementOf(operation, auth));
    return isDocumented ? documented : [...documented, ...fixed];
  };
}

function keyNamesIn(
  { request }: RequestContext,
  { nameOfKey }: StepSetup,
): (scheme: RequiredScheme) => string | undefined {
  return (scheme) => {
    const key = apiKeyIn(request.message, request.query, scheme);
    return key === undefined ? undefined : nameOfKey(key);
  };
}
