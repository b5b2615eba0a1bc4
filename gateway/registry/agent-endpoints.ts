import * as z from 'zod';
import { type CheckStatus, checkSchema, checkStatus } from './check-definition.js';
import { decodeBody, goStruct, RequestError } from './decoding.js';
import type { Call, Endpoints, Handler } from './endpoint.js';
import type { LocalAgent } from './local-agent.js';
import { DATACENTER, NODE_ADDRESS, NODE_NAME, type ServiceRecord } from './records.js';
import { registrationSchema } from './service-definition.js';
import type { Store } from './store.js';

const ttlUpdate = goStruct({ Status: checkStatus, Output: z.string().default('') });
const namedCheck = checkSchema.refine(({ Name }) => Name !== '', { error: 'Missing check name' });

export function agentEndpoints(agent: LocalAgent, store: Store): Endpoints {
  const setStatus = (status: CheckStatus): Handler => {
    return ({ subject, query }) => agent.updateTtl(subject, { status, output: query.get('note') ?? '' });
  };
  const setMaintenance = (serviceId: string | undefined, { query }: Call): void => {
    const enable = z.stringbool().safeParse(query.get('enable'));
    if (!enable.success) throw new RequestError(400, 'Missing or invalid value for enable');
    agent.setMaintenance(serviceId, enable.data, query.get('reason') ?? '');
  };
  // Consul's own service and the node's gossip check are in the catalog, but are not the agent's.
  const services = (): ServiceRecord[] => [...store.services.values()].filter(({ ID }) => ID !== 'consul');

  return {
    '/agent/self': {
      GET: () => ({
        Config: { Datacenter: DATACENTER, NodeName: NODE_NAME, Server: true },
        Member: { Name: NODE_NAME, Addr: NODE_ADDRESS, Status: 1 },
      }),
    },
    '/agent/services': { GET: () => Object.fromEntries(services().map((each) => [each.ID, agentView(each)])) },
    '/agent/service/': { GET: ({ subject }) => agentView(agent.service(subject)) },
    '/agent/service/register': {
      PUT: ({ payload, query }) => {
        const replaceChecks = ['', 'true'].includes(query.get('replace-existing-checks') ?? 'false');
        agent.register(decodeBody(registrationSchema, payload), replaceChecks);
      },
    },
    '/agent/service/deregister/': { PUT: ({ subject }) => agent.deregister(subject) },
    '/agent/service/maintenance/': { PUT: (call) => setMaintenance(call.subject, call) },
    '/agent/maintenance': { PUT: (call) => setMaintenance(undefined, call) },
    '/agent/checks': { GET: () => Object.fromEntries([...store.checks].filter(([id]) => id !== 'serfHealth')) },
    '/agent/check/register': {
      PUT: ({ payload }) => {
        const check = decodeBody(namedCheck, payload);
        agent.addCheck({ ...check, CheckID: check.ID || check.CheckID || check.Name });
      },
    },
    '/agent/check/deregister/': { PUT: ({ subject }) => agent.removeCheck(subject) },
    '/agent/check/pass/': { PUT: setStatus('passing') },
    '/agent/check/warn/': { PUT: setStatus('warning') },
    '/agent/check/fail/': { PUT: setStatus('critical') },
    '/agent/check/update/': {
      PUT: ({ subject, payload }) => {
        const { Status, Output } = decodeBody(ttlUpdate, payload);
        agent.updateTtl(subject, { status: Status, output: Output });
      },
    },
  };
}

function agentView(service: ServiceRecord): object {
  const { Kind, ID, Service, Tags, Meta, Port, Address, Weights, EnableTagOverride } = service;
  return { Kind, ID, Service, Tags, Meta, Port, Address, Weights, EnableTagOverride, Datacenter: DATACENTER };
}
