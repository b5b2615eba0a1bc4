import * as z from 'zod';
import type { RegisteredInstance } from '../snapshot.js';
import type { ConsulClient, Reply } from './client.js';
import { unexpectedReply } from './consul-error.js';

/** Consul reads service names in any letter case, so `Shop` and `shop` are one service. */
export const keyOf = (name: string): string => name.toLowerCase();

/** `/catalog/services`: every service's name, and the tags of all its instances, by key. */
export type Listing = ReadonlyMap<string, { readonly name: string; readonly tags: readonly string[] }>;

/** `/health/service/NAME` */
export interface ServiceHealth {
  readonly instances: readonly RegisteredInstance[];
  /** 0 when the reply had none. */
  readonly index: number;
  readonly isAclFiltered: boolean;
  /** The nodes that run an agent. Others are written into the catalog from outside. */
  readonly agents: ReadonlySet<string>;
  /** The indexes at which the instances and their checks were written. */
  readonly writes: readonly number[];
  readonly nodeIds: readonly string[];
}

/** Text that changes when the thing under its key does. */
export type Fingerprints = ReadonlyMap<string, string>;
type Fact = readonly [key: string, text: string];

/** `/health/state/any` */
export interface CheckList {
  readonly services: Fingerprints;
  readonly nodes: Fingerprints;
  readonly agents: ServiceHealth['agents'];
}

/** The servers give this check to each node whose agent is a member of the cluster. */
const isAgentCheck = ({ CheckID }: { readonly CheckID: string }): boolean => CheckID === 'serfHealth';

const text = z.string().catch('');
const index = z.number().catch(0);
const weight = z.number().min(0).catch(1);

const isText = (value: unknown): value is string => typeof value === 'string';
const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

const node = z.object({ ID: text, Node: z.string(), Address: text });

const check = z.object({ CheckID: text, Status: text, CreateIndex: index, ModifyIndex: index });
const listedCheck = check.extend({ Node: text, ServiceID: text, ServiceName: text });

const dumpedNode = z.object({
  Node: z.string(),
  PeerName: text,
  Services: z.array(z.object({ ID: z.string(), Service: z.string(), ModifyIndex: z.number() })),
  Checks: z.array(z.unknown()),
});

const entry = z.object({
  Node: node.extend({ Datacenter: text }),
  Service: z.object({
    ID: z.string(),
    Kind: text,
    Connect: z.object({ Native: z.unknown().optional() }).nullish(),
    Address: text,
    Port: z.int().min(0).max(65_535).default(0),
    Tags: z.array(z.unknown()).nullish(),
    Meta: z.custom<object>(isObject).nullish(),
    Weights: z.object({ Passing: weight, Warning: weight }).nullish(),
    CreateIndex: index,
    ModifyIndex: index,
  }),
  Checks: z.array(check).nullish(),
});

export function parseListing({ address }: ConsulClient, { body, index }: Reply): Listing {
  if (!isObject(body) || index === undefined) throw unexpectedReply(address);
  const entries = Object.entries(body).sort(([a], [b]) => (a < b ? -1 : 1));
  const listing = new Map<string, { name: string; tags: string[] }>();
  for (const [name, own] of entries) {
    // The order of the tags differs from one reply to the next.
    const tags = [own, listing.get(keyOf(name))?.tags].flat().filter(isText).sort();
    listing.set(keyOf(name), { name, tags });
  }
  return listing;
}

export function parseServiceHealth(client: ConsulClient, reply: Reply): ServiceHealth {
  if (!Array.isArray(reply.body)) throw unexpectedReply(client.address);
  const entries = validItems(entry, client, reply);
  const checks = entries.flatMap(({ Checks }) => Checks ?? []);
  return {
    instances: entries.map(instanceOf).sort((a, b) => (`${a.node} ${a.id}` < `${b.node} ${b.id}` ? -1 : 1)),
    index: reply.index ?? 0,
    isAclFiltered: reply.isAclFiltered,
    agents: new Set(entries.filter(({ Checks }) => Checks?.some(isAgentCheck)).map(({ Node }) => Node.Node)),
    writes: [
      ...entries.flatMap(({ Service }) => [Service.CreateIndex, Service.ModifyIndex]),
      ...checks.flatMap(({ CreateIndex, ModifyIndex }) => [CreateIndex, ModifyIndex]),
    ],
    nodeIds: entries.map(({ Node }) => Node.ID),
  };
}

/** Leaves out each check's `Output`, which can change at every run. */
export function parseChecks(client: ConsulClient, reply: Reply): CheckList {
  const checks = validItems(listedCheck, client, reply);
  const factOf = ({ Node, ServiceID, CheckID, CreateIndex, Status }: z.output<typeof listedCheck>): string =>
    `${Node} ${ServiceID} ${CheckID} ${CreateIndex} ${Status}`;
  return {
    services: fingerprints(
      checks.filter((each) => each.ServiceID).map((each) => [keyOf(each.ServiceName), factOf(each)]),
    ),
    nodes: fingerprints(checks.filter((each) => !each.ServiceID).map((each) => [each.Node, factOf(each)])),
    agents: new Set(checks.filter(isAgentCheck).map(({ Node }) => Node)),
  };
}

/** `/internal/ui/nodes`: the versions of each service's instances, and how many instances and checks there are. */
export function parseNodeDump(client: ConsulClient, reply: Reply): { services: Fingerprints; size: number } {
  const nodes = validItems(dumpedNode, client, reply);
  const versions = nodes
    .filter(({ PeerName }) => !PeerName)
    .flatMap(({ Node, Services }) =>
      Services.map(
        ({ ID, Service, ModifyIndex }): Fact => [
          keyOf(Service),
          versionOf({ node: Node, id: ID, modifyIndex: ModifyIndex }),
        ],
      ),
    );
  const size = nodes.reduce((sum, { Services, Checks }) => sum + Services.length + Checks.length, 0);
  return { services: fingerprints(versions), size };
}

export function versionOf({ node, id, modifyIndex }: Pick<RegisteredInstance, 'node' | 'id' | 'modifyIndex'>): string {
  return `${node} ${id} ${modifyIndex}`.toLowerCase();
}

export const fingerprintOf = (facts: string[]): string => facts.sort().join('\n');

function fingerprints(facts: readonly Fact[]): Fingerprints {
  const byKey = new Map<string, string[]>();
  for (const [key, fact] of facts) {
    if (!byKey.has(key)) byKey.set(key, []);
    byKey.get(key)?.push(fact);
  }
  return new Map([...byKey].map(([key, each]) => [key, fingerprintOf(each)]));
}

/** `/catalog/nodes`: each node's address, by name. */
export function parseNodes(client: ConsulClient, reply: Reply): Fingerprints {
  return new Map(validItems(node, client, reply).map(({ Node, Address }) => [Node, Address]));
}

/** The keys that were added, removed or changed. */
export function changedKeys<Value>(
  before: ReadonlyMap<string, Value>,
  after: ReadonlyMap<string, Value>,
  fingerprint: (value: Value) => string = String,
): string[] {
  const changed = [...after].filter(([key, value]) => {
    const old = before.get(key);
    return old === undefined || fingerprint(old) !== fingerprint(value);
  });
  return [...[...before.keys()].filter((key) => !after.has(key)), ...changed.map(([key]) => key)];
}

function instanceOf({ Node, Service, Checks }: z.output<typeof entry>): RegisteredInstance {
  const health = worstOf((Checks ?? []).map(({ Status }) => Status));
  const weights = { passing: Service.Weights?.Passing || 1, warning: Service.Weights?.Warning ?? 1, critical: 0 };
  return {
    id: Service.ID,
    node: Node.Node,
    datacenter: Node.Datacenter,
    address: (Service.Address || Node.Address).replace(/^\[(.*)\]$/, '$1'),
    port: Service.Port,
    tags: (Service.Tags ?? []).filter(isText),
    meta: Object.fromEntries(Object.entries(Service.Meta ?? {}).filter(([, value]) => isText(value))),
    kind: Service.Kind,
    isConnectNative: Service.Connect?.Native === true,
    health,
    weight: weights[health],
    createIndex: Service.CreateIndex,
    modifyIndex: Service.ModifyIndex,
  };
}

function worstOf(statuses: readonly string[]): RegisteredInstance['health'] {
  if (statuses.every((status) => status === 'passing')) return 'passing';
  return statuses.every((status) => status === 'passing' || status === 'warning') ? 'warning' : 'critical';
}

/** An item that makes no sense is left out, and the others stay. Go writes an empty list as null. */
function validItems<Item>(schema: z.ZodType<Item>, { address }: ConsulClient, { body }: Reply): Item[] {
  if (body !== null && !Array.isArray(body)) throw unexpectedReply(address);
  const items: readonly unknown[] = body ?? [];
  return items.map((item) => schema.safeParse(item).data).filter((item) => item !== undefined);
}
