import * as z from 'zod';
import type { Settings } from '../../config/settings.js';
import { ConsulClient, type Registration } from './client.js';
import { ConsulError, unexpectedReply } from './consul-error.js';

export type { Registration };

interface LocalService {
  readonly id: string;
  readonly name: string;
  readonly address: string;
  readonly port: number;
}

/** Writes to a Consul agent. Each failure is a `UserError` that names its cause and remedy. */
export interface Agent {
  /** Replaces the instance of the same id, and its checks. */
  register(registration: Registration): Promise<void>;
  /** An id that the agent does not know is no failure. */
  deregister(id: string): Promise<void>;
  /** The instances registered with this agent. */
  services(): Promise<LocalService[]>;
  close(): void;
}

const localServices = z.record(
  z.string(),
  z.object({ ID: z.string(), Service: z.string(), Address: z.string().default(''), Port: z.number().default(0) }),
);

const agentSelf = z.object({ Config: z.object({ Datacenter: z.string() }) });

export function createAgent(consul: Settings['consul']): Agent {
  const clients = consul.address.map((address) => new ConsulClient(consul, address));
  let current = 0;

  /** A registration belongs to one agent, so the next is tried only when this one gives no answer or is elsewhere. */
  async function ask<Result>(action: (client: ConsulClient) => Promise<Result>): Promise<Result> {
    let firstFailure: unknown;
    for (const client of [...clients.slice(current), ...clients.slice(0, current)]) {
      try {
        if (consul.datacenter) await checkDatacenter(client, consul.datacenter);
        const result = await action(client);
        current = clients.indexOf(client);
        return result;
      } catch (error) {
        if (error instanceof ConsulError && error.status !== undefined) throw error;
        firstFailure ??= error;
      }
    }
    throw firstFailure;
  }

  return {
    async register(registration) {
      await ask((client) => client.register(registration));
    },
    async deregister(id) {
      await ask((client) => client.deregister(id)).catch((error) => {
        const isUnknown = error instanceof ConsulError && /unknown service/i.test(error.message);
        if (!isUnknown) throw error;
      });
    },
    services: () =>
      ask(async (client) => {
        const { data } = localServices.safeParse((await client.localServices()).body);
        if (!data) throw unexpectedReply(client.address);
        return Object.values(data).map((each) => ({
          id: each.ID,
          name: each.Service,
          address: each.Address,
          port: each.Port,
        }));
      }),
    close() {
      for (const client of clients) client.close();
    },
  };
}

/** An agent registers services in its own datacenter alone, whatever a request asks for. */
async function checkDatacenter(client: ConsulClient, wanted: string): Promise<void> {
  const own = await datacenterOf(client);
  if (own === undefined) throw unexpectedReply(client.address);
  if (own.toLowerCase() === wanted.toLowerCase()) return;
  throw new ConsulError({
    code: 'consul-refused',
    message: `The agent at ${client.address} is in the datacenter ${own}, and cannot change registrations in ${wanted}.`,
    remedy: `Name an agent of ${wanted} with --consul, or unset consul.datacenter.`,
  });
}

async function datacenterOf(client: ConsulClient): Promise<string | undefined> {
  try {
    return agentSelf.safeParse((await client.self()).body).data?.Config.Datacenter;
  } catch (error) {
    if (!(error instanceof ConsulError) || error.status !== 403) throw error;
    // This list needs no permission. It is sorted by distance, so the agent's own comes first.
    return z.array(z.string()).safeParse((await client.datacenters()).body).data?.[0];
  }
}
