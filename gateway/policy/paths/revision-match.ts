import type { Settings } from '../../config/settings.js';
import type { Revision } from '../../documents/revision.js';
import type { Service } from '../../model/service.js';
import type { IndexedOperation } from '../../openapi/operation-index.js';
import { fillTemplate } from '../../openapi/path-template.js';
import type { GuardedRequest } from '../../proxy/guard.js';
import { upstreamPath } from '../../routing/router.js';
import { createHiding, type Hiding } from './hiding.js';
import { methodsOf } from './method-overrides.js';
import { type Entry, OperationTrie } from './operation-trie.js';
import {
  lookUpPath,
  type PathLookup,
  plainEntryOf,
  type Resolution,
  resolutionOfPlain,
  resolve,
} from './resolution.js';

/** One revision's operations and hidden paths, ready for matching. */
export interface RevisionPaths {
  /** Undefined for a service with no document. */
  readonly revision: Revision | undefined;
  readonly hiding: Hiding;
  readonly hasDeprecated: boolean;
  trie(): OperationTrie | undefined;
}

/** A trie outlives changes of the instances and the settings, and is built only for a service that gets calls. */
const tries = new WeakMap<Revision, OperationTrie>();

export function trieOf(revision: Revision): OperationTrie {
  const trie = tries.get(revision) ?? new OperationTrie(revision);
  tries.set(revision, trie);
  return trie;
}

export function revisionPathsOf(service: Service, revision: Revision | undefined, settings: Settings): RevisionPaths {
  let trie: OperationTrie | undefined;
  return {
    revision,
    hiding: createHiding(service, revision, settings),
    hasDeprecated:
      revision?.documents.some(({ operations }) => operations.some(({ deprecated }) => deprecated)) ?? false,
    trie() {
      trie ??= revision && trieOf(revision);
      return trie;
    },
  };
}

export type MatchedRequest = Pick<GuardedRequest, 'route' | 'path' | 'query'> & {
  readonly message: Pick<GuardedRequest['message'], 'method' | 'headers'>;
};

export interface Called {
  /** Where the service could take the request for any of several, all of them: none may look unused. */
  readonly operations: readonly IndexedOperation[];
  /** The path is spelled as the document spells it. */
  readonly isExact: boolean;
}

/** Spring and FastAPI document a parameter that takes the rest of the path as any other. Only its name or folder tells. */
const CATCH_ALL = /(?:\{(?:\w*path|key|file(?:_?name)?|rest|proxy)|\/(?:files|static|assets)\/\{\w+(?<!id))\}$/i;

const UNRESOLVED: Resolution = { matches: [], covering: [], called: [], isDocumented: false };

/** One request, matched against one revision. Each part is worked out once, when it is first asked for. */
export class RevisionMatch {
  readonly paths: RevisionPaths;
  readonly #request: MatchedRequest;
  readonly #servicePath: string;
  #methods: readonly string[] | undefined;
  #lookup: PathLookup | undefined | null = null;
  #plain: Entry | undefined | null = null;
  #resolution: Resolution | undefined;

  constructor(paths: RevisionPaths, request: MatchedRequest, methods?: readonly string[]) {
    this.paths = paths;
    this.#request = request;
    this.#servicePath = upstreamPath(request.route, request.path);
    this.#methods = methods;
  }

  get revision(): Revision | undefined {
    return this.paths.revision;
  }

  /** All that a service could take the request for; the first is its own. */
  get methods(): readonly string[] {
    this.#methods ??= methodsOf(this.#request.message, this.#request.query);
    return this.#methods;
  }

  set methods(methods: readonly string[]) {
    this.#methods = methods;
    this.#plain = null;
    this.#resolution = undefined;
  }

  /** Undefined if the path has too many variants to check. */
  get lookup(): PathLookup | undefined {
    const { route, path } = this.#request;
    if (this.#lookup === null)
      this.#lookup = lookUpPath(route.basePath, path.slice(route.prefix.length), this.paths.trie());
    return this.#lookup;
  }

  get isTooAmbiguous(): boolean {
    return !this.#plainEntry() && !this.lookup;
  }

  get resolution(): Resolution {
    const plain = this.#resolution ? undefined : this.#plainEntry();
    if (plain) this.#resolution = resolutionOfPlain(plain, this.#servicePath);
    this.#resolution ??= this.lookup ? resolve(this.lookup, this.methods, this.#request.query) : UNRESOLVED;
    return this.#resolution;
  }

  #plainEntry(): Entry | undefined {
    if (this.#plain !== null) return this.#plain;
    const { methods } = this;
    this.#plain =
      methods.length === 1 ? plainEntryOf(this.paths.trie(), methods[0] ?? '', this.#servicePath) : undefined;
    return this.#plain;
  }

  /** The operation that is called: as documented or, failing that, in another spelling. */
  get entry(): Entry | undefined {
    const { called, matches } = this.resolution;
    return called[0] ?? matches[0]?.entries[0];
  }

  /** The operations that the request counts as a call of. */
  get called(): Called {
    const plain = this.#plainEntry();
    return plain ? { isExact: true, operations: [plain.operation] } : this.#calledByResolution();
  }

  #calledByResolution(): Called {
    const { called, matches, covering } = this.resolution;
    const isExact = called.length > 0 && this.methods.length === 1;
    const entries = isExact ? called : matches.flatMap((match) => match.entries);
    const found = entries.length > 0 ? entries : covering.filter(({ operation }) => CATCH_ALL.test(operation.path));
    const operations = found.map(({ operation }) => operation);
    if (operations.length < 2) return { isExact, operations };
    // Several documents of a service may list the same one.
    const titles = operations.map(({ method, path }) => `${method} ${fillTemplate(path, () => '{}')}`);
    return { isExact, operations: operations.filter((_, at) => titles.indexOf(titles[at] ?? '') === at) };
  }

  get mayBeHidden(): boolean {
    return this.paths.hiding.mayHide(this.#servicePath);
  }

  get isHidden(): boolean {
    return (
      this.mayBeHidden && (!this.lookup || this.paths.hiding.hides(this.#request.route, this.lookup, this.resolution))
    );
  }
}
