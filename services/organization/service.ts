import * as z from 'zod';
import type { ServiceDefinition } from '../shared/definition.js';
import { documentRoute, recordFor, validated } from '../shared/routes.js';

const newOrganization = z.object({ name: z.string().min(1).max(100) });

const department = (id: number): object => ({ id, costCenter: `SAMPLE-${id}00` });

/** The demo's one lie, for the traffic record to find: the document does not name this field. */
const undocumentedFieldsOf = (id: number): object => (id === 2 ? { internalNote: 'Sample note, not for callers' } : {});

export const organizationService: ServiceDefinition = {
  name: 'organization-service',
  create() {
    const organizations = [
      { id: 1, name: 'Sample Organization 1', departments: [department(1), department(2)] },
      { id: 2, name: 'Sample Organization 2', departments: [department(3)] },
    ];
    return {
      routes: [
        documentRoute('organization', '/v2/api-docs'),
        { method: 'GET', path: '/', handler: () => organizations },
        {
          method: 'GET',
          path: '/{id}',
          handler(request) {
            const organization = recordFor(request, organizations, 'organization');
            return { ...organization, ...undocumentedFieldsOf(organization.id) };
          },
        },
        {
          method: 'POST',
          path: '/',
          handler(request, h) {
            const { name } = validated(newOrganization, request.payload);
            const organization = { id: organizations.length + 1, name, departments: [] };
            organizations.push(organization);
            return h.response(organization).created(`/${organization.id}`);
          },
        },
      ],
    };
  },
};
