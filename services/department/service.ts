import type { Request } from '@hapi/hapi';
import * as z from 'zod';
import { messageOf } from '../../gateway/common/errors.js';
import type { ServiceContext, ServiceDefinition } from '../shared/definition.js';
import { callInstance } from '../shared/directory.js';
import { documentRoute, HttpError, recordFor, validated } from '../shared/routes.js';

const contextPath = '/department-api';

const newDepartment = z.object({
  name: z.string().min(1).max(100),
  organizationId: z.int().min(1),
  managerId: z.int().min(1).nullable().default(null),
});

type Department = z.output<typeof newDepartment> & { id: number };

export const departmentService: ServiceDefinition = {
  name: 'department-service',
  contextPath,
  create(context) {
    const departments: Department[] = [
      { id: 1, name: 'Sample Engineering', organizationId: 1, managerId: 1 },
      { id: 2, name: 'Sample Finance', organizationId: 1, managerId: 4 },
      { id: 3, name: 'Sample Research', organizationId: 2, managerId: null },
    ];
    const find = (request: Request): Department => recordFor(request, departments, 'department');
    return {
      routes: [
        documentRoute('department', '/openapi.yaml'),
        { method: 'GET', path: '/', handler: () => departments },
        { method: 'GET', path: '/{id}', handler: find },
        { method: 'GET', path: '/{id}/employees', handler: (request) => employeesOf(find(request).id, context) },
        {
          method: 'POST',
          path: '/',
          handler(request, h) {
            const department = { id: departments.length + 1, ...validated(newDepartment, request.payload) };
            departments.push(department);
            return h.response(department).created(`${contextPath}/${department.id}`);
          },
        },
      ],
    };
  },
};

const reply = z.object({ data: z.array(z.object({ id: z.int(), name: z.string() })) });

/** Asks the instances of the employee service in turn, until one answers. */
async function employeesOf(departmentId: number, { directory, log }: ServiceContext): Promise<object[]> {
  for (const origin of await directory.originsOf('employee-service')) {
    try {
      return reply.parse(await callInstance(`${origin}/v2/employees?departmentId=${departmentId}`)).data;
    } catch (error) {
      log.warn({ peer: origin }, `An instance of the employee service failed: ${messageOf(error)}`);
    }
  }
  throw new HttpError(502, 'No instance of the employee service answered');
}
