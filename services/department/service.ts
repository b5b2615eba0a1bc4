import type { Request } from '@hapi/hapi';
import { z } from 'zod';
import type { ServiceDefinition } from '../shared/definition.js';
import { documentRoute } from '../shared/document.js';
import { recordFor, validated } from '../shared/requests.js';
import { employeesOf } from './employees.js';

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
  create(surroundings) {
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
        { method: 'GET', path: '/{id}/employees', handler: (request) => employeesOf(find(request).id, surroundings) },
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
