import { DocumentError } from '../../common/errors.js';
import type { Problem } from '../../model/problem.js';
import { NOT_A_DOCUMENT } from '../../openapi/read/recognise.js';
import { isPastLimit } from '../../openapi/text/limits.js';
import { isTransient, isUnreachable } from './download-failures.js';
import {
  type DocumentPath,
  type GroupList,
  NO_LIST,
  SPRINGDOC_LIST,
  SPRINGFOX_LIST,
  springdocGroups,
  springfoxGroups,
} from './group-lists.js';
import { NOT_FOUND, type ReadFile } from './read-file.js';

const SPRING_V3 = '/v3/api-docs';
const SPRING_V2 = '/v2/api-docs';

const USUAL_PATHS: readonly string[] = [
  SPRING_V3, // springdoc, springfox 3
  '/openapi.json', // FastAPI
  '/openapi.yaml',
  '/swagger/v1/swagger.json', // Swashbuckle
  '/openapi/v1.json', // ASP.NET
  '/api-json', // NestJS
  '/swagger.json', // hapi-swagger
  '/swagger/doc.json', // swaggo
  SPRING_V2, // springfox
  '/q/openapi', // Quarkus
  '/schema/openapi.json', // Litestar
  '/documentation/json', // Fastify
  '/api-docs/swagger-ui-init.js', // swagger-ui-express
  '/api/schema/', // Django REST Framework
  '/doc', // Hono
];

/** How to read from one instance. */
export interface InstanceAccess<Document> {
  /** Whether the service had further documents at the last read. */
  readonly hadGroups: boolean;
  download(path: string): Promise<ReadFile>;
  /** Rejects with a DocumentError if there is no usable document at that path. `names` are all the service's. */
  load(location: DocumentPath, names: readonly string[]): Promise<Document>;
}

export interface FoundDocuments<Document> {
  /** Every document that the instance is known to have, in order, by name. The main one has none. */
  readonly documents: ReadonlyMap<string | undefined, Document | DocumentError>;
  readonly problems: readonly Problem[];
  /** The usual path that worked. */
  readonly foundAt?: string;
}

export async function readListed<Document>(
  access: InstanceAccess<Document>,
  locations: readonly DocumentPath[],
): Promise<FoundDocuments<Document>> {
  const [only] = locations;
  const path = only && only.name === undefined ? only.path : '';
  if (path.endsWith(SPRINGDOC_LIST)) return readSpringdoc(access, path.slice(0, -SPRINGDOC_LIST.length));
  if (path.endsWith(SPRINGFOX_LIST)) return readSpringfox(access, path.slice(0, -SPRINGFOX_LIST.length));
  return { documents: await loadEach(access, locations), problems: [] };
}

/** Tries the usual paths, under the base path first, and before them the one that worked last time. */
export async function probe<Document>(
  access: InstanceAccess<Document>,
  basePath: string,
  remembered: string | undefined,
): Promise<FoundDocuments<Document>> {
  const usual = [...USUAL_PATHS.map((path) => basePath + path), ...USUAL_PATHS];
  const paths = [...new Set(remembered !== undefined && usual.includes(remembered) ? [remembered, ...usual] : usual)];
  const failures: Problem[] = [];
  for (const path of paths) {
    const reading = await readUsual(access, path);
    const main = reading.documents.get(undefined);
    if (!(main instanceof DocumentError) || reading.documents.size > 1) return { ...reading, foundAt: path };
    // A document that exists but fails to load is not replaced by another one that the service happens to serve.
    const isStillThere = path === remembered && !isAbsent(main.problem);
    if (isStillThere || isUnreachable(main.problem) || isPastLimit(main.problem)) throw main;
    failures.push(main.problem);
  }
  throw new DocumentError(nothingFound(paths, failures));
}

function readUsual<Document>(access: InstanceAccess<Document>, path: string): Promise<FoundDocuments<Document>> {
  if (path.endsWith(SPRING_V3)) return readSpringdoc(access, path);
  if (path.endsWith(SPRING_V2)) return readSpringfox(access, path.slice(0, -SPRING_V2.length));
  return readListed(access, [{ path }]);
}

async function readSpringdoc<Document>(
  access: InstanceAccess<Document>,
  path: string,
): Promise<FoundDocuments<Document>> {
  const list = await readGroupList(access, path + SPRINGDOC_LIST, springdocGroups);
  if (list !== NO_LIST || !path.endsWith(SPRING_V3)) return readGroups(access, path, list);
  // springfox 3 answers at springdoc's path too, but only with its default group.
  const other = await readGroupList(access, path.slice(0, -SPRING_V3.length) + SPRINGFOX_LIST, springfoxGroups);
  return readGroups(access, other.groups.length > 0 ? (other.main ?? path) : path, other);
}

async function readSpringfox<Document>(
  access: InstanceAccess<Document>,
  root: string,
): Promise<FoundDocuments<Document>> {
  const list = await readGroupList(access, root + SPRINGFOX_LIST, springfoxGroups);
  return readGroups(access, list.main ?? root + SPRING_V2, list);
}

async function readGroupList(
  access: InstanceAccess<unknown>,
  path: string,
  parse: (list: ReadFile) => GroupList,
): Promise<GroupList> {
  const file = await orError(access.download(path));
  if (!(file instanceof DocumentError)) return parse(file);
  // A list that merely fails to load must not make the groups, and what they hide, disappear.
  if (isUnreachable(file.problem) || (access.hadGroups && !isAbsent(file.problem))) throw file;
  return NO_LIST;
}

async function readGroups<Document>(
  access: InstanceAccess<Document>,
  path: string,
  list: GroupList,
): Promise<FoundDocuments<Document>> {
  const documents = await loadEach(access, [{ path }, ...list.groups]);
  const main = documents.get(undefined);
  // A service with groups need not serve a document of the whole.
  if (documents.size > 1 && main instanceof DocumentError && !isTransient(main.problem)) documents.delete(undefined);
  return { documents, problems: list.problems };
}

async function loadEach<Document>(
  access: InstanceAccess<Document>,
  locations: readonly DocumentPath[],
): Promise<Map<string | undefined, Document | DocumentError>> {
  const names = locations.flatMap(({ name }) => name ?? []);
  const documents = new Map<string | undefined, Document | DocumentError>();
  let unreachable: DocumentError | undefined;
  for (const location of locations) {
    const document: Document | DocumentError = unreachable ?? (await orError(access.load(location, names)));
    if (document instanceof DocumentError && isUnreachable(document.problem)) unreachable = document;
    documents.set(location.name, document);
  }
  return documents;
}

export async function orError<Result>(work: Promise<Result>): Promise<Result | DocumentError> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof DocumentError) return error;
    throw error;
  }
}

const isAbsent = ({ code }: Problem): boolean => code === NOT_FOUND || code === NOT_A_DOCUMENT;

function nothingFound(paths: readonly string[], failures: readonly Problem[]): Problem {
  const cause = failures.find((failure) => !isAbsent(failure)) ?? failures.find(({ code }) => code !== NOT_FOUND);
  const tried = `No OpenAPI document was found at ${paths.join(', ')}.`;
  const remedy = 'Set the gateway-spec meta key to the path of the document, or to "none" if there is none.';
  if (!cause) return { code: NOT_FOUND, message: tried, remedy };
  return {
    code: isAbsent(cause) ? NOT_FOUND : cause.code,
    message: `${cause.message.replace(/\.?$/, '.')} ${tried}`,
    remedy: isAbsent(cause) ? remedy : `${cause.remedy} ${remedy}`,
  };
}
