import { randomUUID } from 'node:crypto';
import type { Call, Endpoints } from './endpoint.js';
import { serviceTopic } from './indexes.js';
import { SERVER_PORT } from './local-agent.js';
import { DATACENTER, NODE_ADDRESS, nodeRecord, type RaftIndexes, type ServiceRecord } from './records.js';
import type { Store } from './store.js';

const LEADER = `${NODE_ADDRESS}:${SERVER_PORT}`;

/** The reads: status, catalog and health. */
export function catalogEndpoints(store: Store): Endpoints {
  // As with a dev agent, each start is a new node.
  const node = nodeRecord(randomUUID());

  async function instances({ subject, query, block }: Call): Promise<(ServiceRecord & RaftIndexes)[]> {
    await block(serviceTopic(subject));
    const wanted = query.getAll('tag').filter((tag) => tag !== '');
    const hasTag = (tags: readonly string[], tag: string): boolean =>
      tags.some((each) => each.toLowerCase() === tag.toLowerCase());
    return store.instancesOf(subject).filter(({ Tags }) => wanted.every((tag) => hasTag(Tags, tag)));
  }

  return {
    '/status/leader': { GET: () => LEADER },
    '/status/peers': { GET: () => [LEADER] },
    '/catalog/datacenters': { GET: () => [DATACENTER] },
    '/catalog/nodes': { GET: ({ block }) => block('nodes').then(() => [node]) },
    '/internal/ui/nodes': {
      GET: () => [{ ...node, Services: [...store.services.values()], Checks: [...store.checks.values()] }],
    },
    '/catalog/services': {
      GET: async ({ query, block }) => {
        await block('catalog');
        const matches = filterOf(query);
        const services = [...store.services.values()];
        return tagsByName(query.has('filter') ? services.filter((each) => matches(catalogView({}, each))) : services);
      },
    },
    '/catalog/service/': { GET: async (call) => (await instances(call)).map((each) => catalogView(node, each)) },
    '/health/checks/': { GET: async (call) => (await instances(call)).flatMap(({ ID }) => store.checksOf(ID)) },
    '/health/service/': {
      GET: async (call) => {
        const entries = (await instances(call)).map((service) => ({
          Node: node,
          Service: service,
          Checks: [...store.checksOf(''), ...store.checksOf(service.ID)],
        }));
        if (['false', '0'].includes(call.query.get('passing') ?? 'false')) return entries;
        return entries.filter(({ Checks }) => Checks.every(({ Status }) => Status === 'passing'));
      },
    },
    '/health/state/': {
      GET: async ({ subject, query, block }) => {
        await block('checks');
        const inState = [...store.checks.values()].filter(({ Status }) => subject === 'any' || Status === subject);
        return inState.filter(filterOf(query));
      },
    },
  };
}

function tagsByName(services: readonly ServiceRecord[]): Record<string, string[]> {
  const tags = new Map<string, string[]>();
  for (const { Service, Tags } of services) {
    tags.set(Service, [...new Set([...(tags.get(Service) ?? []), ...Tags])]);
  }
  return Object.fromEntries(tags);
}

function catalogView(node: object, service: ServiceRecord & RaftIndexes): object {
  return {
    ...node,
    ServiceKind: service.Kind ?? '',
    ServiceID: service.ID,
    ServiceName: service.Service,
    ServiceTags: service.Tags,
    ServiceAddress: service.Address,
    ServiceWeights: service.Weights,
    ServiceMeta: service.Meta,
    ServicePort: service.Port,
    ServiceEnableTagOverride: service.EnableTagOverride,
    CreateIndex: service.CreateIndex,
    ModifyIndex: service.ModifyIndex,
  };
}

const MEMBERSHIP = /^"([^"\\]*)" in (\w+)$/;
const COMPARISON = /^(\w+) (==|!=) "([^"\\]*)"$/;

type Predicate = (record: object) => boolean;

/**
 * The part of Consul's filter language that the gateway sends: terms of the two forms above, joined by `or`. Any other
 * expression is ignored, as an older Consul ignores the whole parameter.
 */
function filterOf(query: URLSearchParams): Predicate {
  const terms = (query.get('filter') ?? '').split(' or ').map((term) => termOf(term.trim()));
  return (record) => terms.some((term) => term?.(record) ?? true);
}

function termOf(text: string): Predicate | undefined {
  const [, member, collection] = MEMBERSHIP.exec(text) ?? [];
  if (member !== undefined && collection) return (record) => contains(Reflect.get(record, collection), member);
  const [, field, operator, value] = COMPARISON.exec(text) ?? [];
  return field ? (record) => (Reflect.get(record, field) === value) === (operator === '==') : undefined;
}

/** A list contains its items, a map its keys, and a text its substrings. */
function contains(collection: unknown, member: string): boolean {
  if (Array.isArray(collection) || typeof collection === 'string') return collection.includes(member);
  return typeof collection === 'object' && collection !== null && Object.hasOwn(collection, member);
}
