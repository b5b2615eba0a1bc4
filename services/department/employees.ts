import { z } from 'zod';
import { messageOf } from '../../gateway/common/errors.js';
import type { Surroundings } from '../shared/definition.js';
import { callInstance } from '../shared/directory.js';
import { HttpError } from '../shared/requests.js';

const reply = z.object({ data: z.array(z.object({ id: z.int(), name: z.string() })) });

/** Asks the instances of the employee service in turn, until one answers. */
export async function employeesOf(departmentId: number, { directory, log }: Surroundings): Promise<object[]> {
  for (const origin of await directory.originsOf('employee-service')) {
    try {
      return reply.parse(await callInstance(`${origin}/v2/employees?departmentId=${departmentId}`)).data;
    } catch (error) {
      log.warn({ peer: origin }, `An instance of the employee service failed: ${messageOf(error)}`);
    }
  }
  throw new HttpError(502, 'No instance of the employee service answered');
}
