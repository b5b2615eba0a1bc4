import { EventEmitter } from 'node:events';
import { IncomingMessage } from 'node:http';
import type Consul from 'consul';
import type { Settings } from '../../config/settings.js';
import { connect, createTokenSource, withoutCredentials } from './connection.js';
import { ConsulError, noLeader, refused, timedOut, unreachable } from './consul-error.js';

export interface Reply {
  readonly body: unknown;
  /** Undefined when the reply carries none. */
  readonly index: number | undefined;
  /** Consul left out something that the token may not read. */
  readonly isAclFiltered: boolean;
  readonly hasLeader: boolean;
}

export interface Query {
  /** Blocks until the index moves past this one, or for `wait` milliseconds. */
  readonly blocking?: { readonly index: number; readonly wait: number };
  /** Only narrows the reply: a Consul that cannot filter sends everything. */
  readonly filter?: string;
  /** Lets any server answer, even without a leader. */
  readonly stale?: boolean;
  /** How long the agent may take beyond a blocking query's wait. */
  readonly timeout?: number;
  readonly signal?: AbortSignal;
  /** Below `/v1`, in place of the package's own. */
  readonly path?: string;
}

export interface Registration {
  readonly name: string;
  readonly id?: string;
  readonly address?: string;
  readonly port?: number;
  readonly tags?: readonly string[];
  readonly meta?: Readonly<Record<string, string>>;
  /** Durations are Consul's, such as `10s`. */
  readonly check?: {
    readonly http?: string;
    readonly tcp?: string;
    readonly ttl?: string;
    readonly interval?: string;
    readonly timeout?: string;
    readonly status?: 'passing' | 'warning' | 'critical';
    readonly tlsSkipVerify?: boolean;
    readonly deregisterCriticalServiceAfter?: string;
  };
}

type Send = (options: object) => Promise<unknown>;

const TIMEOUT = 5000;
/** The lists of checks and of nodes can run to megabytes. */
const LONG_LIST_TIMEOUT = 15_000;
const READ = 'service:read and node:read';

/** One agent, through the `consul` package. Every call ends in time, and fails only with a `ConsulError`. */
export class ConsulClient {
  readonly address: string;
  /** Makes every read a stale one. Otherwise a reply from a cluster without a leader is a failure. */
  readsStale = false;
  private readonly api: Consul;
  private readonly token: () => string | undefined;
  private readonly inFlight = new Set<() => void>();
  /** By endpoint, once it is known. */
  private readonly canFilter = new Map<string, boolean>();
  private isClosed = false;

  constructor(consul: Settings['consul'], agentUrl: string) {
    this.address = withoutCredentials(agentUrl);
    this.api = connect(consul, agentUrl);
    this.token = createTokenSource(consul);
  }

  catalog(query: Query = {}): Promise<Reply> {
    return this.list('catalog', query, (options) => this.api.catalog.service.list(options));
  }

  checks(query: Query = {}): Promise<Reply> {
    const send: Send = (options) => this.api.health.state({ ...options, state: 'any' });
    return this.list('checks', { timeout: LONG_LIST_TIMEOUT, ...query }, send);
  }

  nodes(query: Query = {}): Promise<Reply> {
    return this.read(READ, { timeout: LONG_LIST_TIMEOUT, ...query }, (options) => this.api.catalog.node.list(options));
  }

  /** The nodes, each with its instances and checks. */
  nodeDump(query: Query): Promise<Reply> {
    return this.nodes({ ...query, path: '/internal/ui/nodes', timeout: TIMEOUT });
  }

  service(service: string, query: Query = {}): Promise<Reply> {
    const send: Send = (options) => this.api.health.service({ ...options, service });
    // A client agent answers the blocking form from a stream, and then always says that it knows no leader.
    return query.blocking ? this.call(READ, query, send) : this.read(READ, query, send);
  }

  key(key: string, query: Query = {}): Promise<Reply> {
    return this.read(`key:read on ${key}`, query, (options) => this.api.kv.get({ ...options, key }));
  }

  leader(query: Query): Promise<Reply> {
    return this.call(READ, query, (options) => this.api.status.leader(options));
  }

  datacenters(): Promise<Reply> {
    return this.call(READ, {}, (options) => this.api.catalog.datacenters(options));
  }

  self(): Promise<Reply> {
    return this.call('agent:read', {}, (options) => this.api.agent.self(options));
  }

  localServices(): Promise<Reply> {
    return this.call('service:read', {}, (options) => this.api.agent.service.list(options));
  }

  register({ name, ...rest }: Registration): Promise<Reply> {
    // The package's typings lack most of a check's fields, which it does send.
    const fields: object = rest;
    const send: Send = (options) => this.api.agent.service.register({ ...options, ...fields, name });
    return this.call(`service:write on ${name}`, {}, send);
  }

  deregister(id: string): Promise<Reply> {
    return this.call('service:write', {}, (options) => this.api.agent.service.deregister({ ...options, id }));
  }

  /** Also fails the calls in flight. */
  close(): void {
    this.isClosed = true;
    for (const cancel of this.inFlight) cancel();
    this.api.destroy();
  }

  /** Consul refuses a filter that it does not understand with a plain 500, so the proof is that the read works without. */
  private async list(endpoint: string, { filter, ...unfiltered }: Query, send: Send): Promise<Reply> {
    if (!filter || this.canFilter.get(endpoint) === false) return this.read(READ, unfiltered, send);
    try {
      const reply = await this.read(READ, { ...unfiltered, filter }, send);
      this.canFilter.set(endpoint, true);
      return reply;
    } catch (error) {
      const isRefusal = error instanceof ConsulError && error.problem.code === 'consul-refused' && error.status !== 429;
      if (!isRefusal || this.canFilter.get(endpoint)) throw error;
      const reply = await this.read(READ, unfiltered, send);
      this.canFilter.set(endpoint, false);
      return reply;
    }
  }

  private async read(permission: string, query: Query, send: Send): Promise<Reply> {
    const stale = query.stale ?? this.readsStale;
    const reply = await this.call(permission, { ...query, stale }, send);
    if (!reply.hasLeader && !stale) throw noLeader(this.address);
    return reply;
  }

  private call(permission: string, query: Query, send: Send): Promise<Reply> {
    const { blocking, filter, stale, signal, path, timeout = TIMEOUT } = query;
    const token = this.token();
    // This is the package's only way to a reply's headers, and to cancelling.
    const ctx = Object.assign(new EventEmitter(), { includeResponse: true, canceled: this.isClosed, path });
    const wait = blocking && { index: String(blocking.index), wait: `${blocking.wait / 1000}s` };
    return new Promise((resolve, reject) => {
      const cancel = (): void => {
        reject(timedOut(this.address));
        ctx.emit('cancel');
      };
      // Consul adds up to a sixteenth to the wait.
      const timer = setTimeout(cancel, ((blocking?.wait ?? 0) * 17) / 16 + timeout);
      this.inFlight.add(cancel);
      signal?.addEventListener('abort', cancel);
      send({ ctx, token, stale, ...wait, ...(filter && { filter }) })
        .then(
          (result) => resolve(replyOf(result)),
          (error) => reject(this.explain(error, permission, token)),
        )
        .finally(() => {
          clearTimeout(timer);
          this.inFlight.delete(cancel);
          signal?.removeEventListener('abort', cancel);
        });
    });
  }

  private explain(error: unknown, permission: string, token: string | undefined): ConsulError {
    const response = error instanceof Error && 'response' in error ? error.response : undefined;
    if (!(response instanceof IncomingMessage) || !response.statusCode || response.statusCode < 300) {
      return unreachable(this.address, error);
    }
    const { 'content-type': type = '', 'content-encoding': encoding } = response.headers;
    const text = 'body' in response && !encoding && !/html|json/.test(type) ? String(response.body) : '';
    const shown = (token ? text.replaceAll(token, '[token]') : text).replace(/\s+/g, ' ').trim().slice(0, 200);
    return refused(this.address, response.statusCode, shown, permission);
  }
}

function replyOf(result: unknown): Reply {
  const [response, body] = Array.isArray(result) ? result : [];
  const headers = response instanceof IncomingMessage ? response.headers : {};
  const index = Number(headers['x-consul-index']);
  return {
    body,
    index: index >= 0 ? index : undefined,
    isAclFiltered: headers['x-consul-results-filtered-by-acls'] === 'true',
    hasLeader: headers['x-consul-knownleader'] !== 'false' || headers['x-consul-query-backend'] === 'streaming',
  };
}
