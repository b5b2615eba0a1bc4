import type { Settings } from '../config/settings.js';
import { fitsService, type Revision } from '../documents/revision.js';
import type { Problem } from '../model/problem.js';
import type { Service } from '../model/service.js';
import type { IndexedOperation } from '../openapi/operation-index.js';
import { requirementOf } from './auth/requirements.js';
import { matchesAmong } from './paths/matching.js';
import { trieOf } from './paths/revision-match.js';
import { settingsNeedingDocument } from './steps/operations.js';

const MAX_NAMED = 3;

/** Where a service's policy and its documents, together, keep out requests that a reader would expect to pass. */
export function documentProblems(service: Service, revision: Revision | undefined, settings: Settings): Problem[] {
  if (revision && !fitsService(revision, service)) return [];
  const { auth } = service.settings;
  const needs = settingsNeedingDocument(service.settings);
  const problems: Problem[] = [];
  if (!revision?.complete && needs.length > 0) {
    problems.push({
      code: 'policy-needs-document',
      message: `Requests are answered with 503 until the service's document is read, for ${needs.join(' and ')}.`,
      remedy: 'Make the document readable, give one with specFile, or turn that setting off.',
    });
  }
  if (!revision) return problems;
  const operations = revision.documents.flatMap((document) => document.operations);
  const visible = operations.filter(({ hidden }) => !hidden);
  const uncheckable = auth === 'spec' ? visible.filter((one) => requirementOf(one, settings.auth).length === 0) : [];
  if (uncheckable.length > 0) {
    problems.push({
      code: 'security-uncheckable',
      message: `The gateway cannot check the security of ${named(uncheckable)}, and answers 403.`,
      remedy:
        'Set auth.jwt for tokens and auth.apiKeys for API keys. Other schemes need auth: none, with the service checking them.',
    });
  }
  const twins = visible.length < operations.length ? hiddenTwins(revision) : [];
  if (twins.length > 0) {
    problems.push({
      code: 'operation-also-hidden',
      message: `No request can tell ${named(twins)} from a hidden operation, so the gateway answers 404.`,
      remedy: 'Hide all the operations that share a method and a path, or none of them.',
    });
  }
  return problems;
}

function hiddenTwins(revision: Revision): IndexedOperation[] {
  const mixed = [...trieOf(revision).leaves].filter(
    (leaf) => leaf.length > 1 && leaf.some(({ operation }) => operation.hidden),
  );
  return mixed.flatMap((leaf) =>
    leaf
      .map(({ operation }) => operation)
      .filter(({ hidden, method, servicePath }) => {
        const [, path = '', query = ''] = /^([^?#]*)([^#]*)/.exec(servicePath) ?? [];
        const reached = matchesAmong([leaf], { path, query, method }).flatMap(({ entries }) => entries);
        return !hidden && reached.some(({ operation }) => operation.hidden);
      }),
  );
}

function named(operations: readonly IndexedOperation[]): string {
  const names = operations.slice(0, MAX_NAMED).map(({ method, path }) => `${method} ${path}`);
  return names.join(', ') + (operations.length > MAX_NAMED ? ` and ${operations.length - MAX_NAMED} more` : '');
}
