import type { ServerRoute } from '@hapi/hapi';
import * as z from 'zod';
import { messageOf } from '../../gateway/common/errors.js';
import type { ServiceContext } from '../shared/definition.js';
import { callInstance } from '../shared/directory.js';
import { validated } from '../shared/routes.js';
import { issueToken, requireToken } from './login.js';
import type { Employee } from './records.js';
import { revision, type Store } from './store.js';

const PATH = '/internal/revisions';
const revisions = z.array(revision);

export interface Replication {
  readonly routes: readonly ServerRoute[];
  /** Resolves once the other instances have the write too, so the caller's next request may go to any of them. */
  save(id: number, employee: Employee | null): Promise<void>;
  catchUp(): Promise<void>;
}

/** Stands in for the database that real instances would share. */
export function createReplication(service: string, store: Store, { directory, log }: ServiceContext): Replication {
  async function callPeers(init: RequestInit): Promise<void> {
    const token = await issueToken(service, 'instances');
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const calls = (await directory.originsOf(service)).map(async (origin) => {
      try {
        store.merge(revisions.parse(await callInstance(origin + PATH, { ...init, headers })));
      } catch (error) {
        log.warn({ peer: origin }, `Could not share records with another instance: ${messageOf(error)}`);
      }
    });
    await Promise.all(calls);
  }

  return {
    save: (id, employee) => callPeers({ method: 'POST', body: JSON.stringify([store.write(id, employee)]) }),
    catchUp: () => callPeers({ method: 'GET' }),
    routes: [
      {
        method: 'GET',
        path: PATH,
        async handler(request) {
          await requireToken(request, 'instances');
          return store.revisions();
        },
      },
      {
        method: 'POST',
        path: PATH,
        async handler(request) {
          await requireToken(request, 'instances');
          store.merge(validated(revisions, request.payload));
          return [];
        },
      },
    ],
  };
}
