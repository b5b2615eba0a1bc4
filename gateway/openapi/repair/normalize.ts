import { DocumentError } from '../../common/errors.js';
import type { Problem } from '../../model/problem.js';
import { type JsonObject, objectOf } from '../json.js';
import { createFindings, type Findings } from '../model/findings.js';
import { minorOf } from '../model/node-table.js';
import { copyOf, replaceMembers } from '../model/tree.js';
import { keepingDeepReferences, keepingReferences } from '../references/relink.js';
import { isOlderDraft } from './dialects.js';
import { inlineReferences } from './misplaced-references.js';
import { repairNodes } from './nodes.js';
import { defineSecuritySchemes, removeRepeatedParameters, separateOperationIds } from './operations.js';
import { repairPaths } from './paths.js';
import { escapeExternalReferences, legalizeNames, referenceRepairHooks } from './references.js';
import { type Consumes, gatherRequestBodies } from './request-bodies.js';
import { replaceIdentifiers } from './schema-ids.js';
import { convertSwagger } from './swagger2.js';

export interface Normalized {
  /** Valid in its own 3.x version. Every local reference resolves, and no path item of a path is a `$ref`. */
  readonly document: JsonObject;
  /** As the source states it: `2.0`, `3.0.3`. */
  readonly openapiVersion: string;
  readonly problems: readonly Problem[];
}

/**
 * Run in order, in place, once every node is valid 3.x on its own and every reference resolves. A repair may move
 * nodes, and the pointers to them follow; it must keep every component.
 */
const REPAIRS: readonly ((document: JsonObject, findings: Findings) => void)[] = [
  removeRepeatedParameters,
  defineSecuritySchemes,
  separateOperationIds,
  repairPaths,
];

/** Converts Swagger 2.0 to 3.0 and repairs flaws. The source is not changed. */
export function normalizeDocument(source: JsonObject): Normalized {
  const { stated, openapi } = versionOf(source);
  const isSwagger = stated.startsWith('2');
  const document = copyOf(source);
  const findings = createFindings();
  let hasExternal = false;
  const onExternal = (): void => {
    hasExternal = true;
  };
  const hooks = { ...referenceRepairHooks(document, findings), onExternal };
  const others = Object.entries(document).filter(([key]) => key !== 'swagger' && key !== 'openapi');
  replaceMembers(document, [['openapi', openapi], ...others]);
  if (isOlderDraft(document.jsonSchemaDialect)) delete document.jsonSchemaDialect;
  const minor = minorOf(document);
  let consumes: Consumes = new Map();

  function repairEachNode(): void {
    inlineReferences(document, minor, findings);
    if (isSwagger) consumes = convertSwagger(document);
    repairNodes(document, 'Document', minor, findings);
  }

  function repairDocument(): void {
    gatherRequestBodies(document, consumes, findings);
    for (const repair of REPAIRS) repair(document, findings);
  }

  replaceIdentifiers(document, findings);
  keepingReferences(document, repairEachNode, hooks);
  // The only components that this may remove are shared body parameters.
  if (objectOf(document.components).parameters) keepingReferences(document, repairDocument, hooks);
  else keepingDeepReferences(document, repairDocument, hooks);
  if (hasExternal) escapeExternalReferences(document);
  legalizeNames(document, (name, legal) => {
    // Swagger 2.0 allows any name.
    if (!isSwagger) findings.note('illegal-name', 'components', `"${name}" is no legal name, and becomes "${legal}"`);
  });
  return { document, openapiVersion: stated, problems: findings.problems() };
}

function versionOf(source: JsonObject): { stated: string; openapi: string } {
  const value = source.openapi ?? source.swagger;
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  const stated = /^\d$/.test(text) ? `${text}.0` : text;
  if (/^2\.0(?:\.\d+)?$/.test(stated)) return { stated, openapi: '3.0.3' };
  const [, minor, patch] = /^3\.([012])(?:$|\.(\d)(?!\d)|\D)/.exec(stated) ?? [];
  if (minor) return { stated, openapi: `3.${minor}.${patch ?? 0}` };
  throw new DocumentError({
    code: 'unsupported-version',
    message: stated
      ? `The document is of version "${stated.slice(0, 20)}", which is not supported.`
      : 'The document has neither an "openapi" nor a "swagger" version.',
    remedy: 'Serve Swagger 2.0, or OpenAPI 3.0, 3.1 or 3.2.',
  });
}
