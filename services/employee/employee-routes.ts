import type { Request, ServerRoute } from '@hapi/hapi';
import * as z from 'zod';
import { recordFor, validated } from '../shared/routes.js';
import { requireToken } from './login.js';
import { type Employee, envelope, newEmployee, role } from './records.js';
import type { Replication } from './replication.js';
import type { Store } from './store.js';

const filters = z.object({ role: role.optional(), departmentId: z.coerce.number().int().min(1).optional() });

const asV1 = ({ id, name }: Employee): object => ({ id, fullName: name });

export function employeeRoutes(store: Store, { save }: Replication): ServerRoute[] {
  const find = (request: Request): Employee => recordFor(request, store.employees(), 'employee');
  return [
    { method: 'GET', path: '/v1/employees', handler: () => envelope(store.employees().map(asV1)) },
    { method: 'GET', path: '/v1/employees/{id}', handler: (request) => envelope(asV1(find(request))) },
    { method: 'GET', path: '/v2/employees/{id}', handler: (request) => envelope(find(request)) },
    {
      method: 'GET',
      path: '/v2/employees',
      handler(request) {
        const { role, departmentId } = validated(filters, request.query);
        const isWanted = (employee: Employee): boolean =>
          (!role || employee.role === role) && (!departmentId || employee.departmentId === departmentId);
        return envelope(store.employees().filter(isWanted));
      },
    },
    {
      method: 'POST',
      path: '/v2/employees',
      async handler(request, h) {
        await requireToken(request, 'users');
        const employee = { id: store.unusedId(), ...validated(newEmployee, request.payload) };
        await save(employee.id, employee);
        return h.response(envelope(employee, 201, 'Created')).created(`/v2/employees/${employee.id}`);
      },
    },
    {
      method: 'PUT',
      path: '/v2/employees/{id}',
      async handler(request) {
        await requireToken(request, 'users');
        const employee = { id: find(request).id, ...validated(newEmployee, request.payload) };
        await save(employee.id, employee);
        return envelope(employee);
      },
    },
    {
      method: 'DELETE',
      path: '/v2/employees/{id}',
      async handler(request) {
        await requireToken(request, 'users');
        const employee = find(request);
        await save(employee.id, null);
        return envelope(employee, 200, 'Removed');
      },
    },
  ];
}
