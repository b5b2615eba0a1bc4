import type { ServiceDefinition } from '../shared/definition.js';
import { documentRoute } from '../shared/document.js';
import { employeeRoutes } from './employee-routes.js';
import { envelope } from './envelope.js';
import { loginRoutes } from './login-routes.js';
import { createReplication } from './replication.js';
import { createStore } from './store.js';

const name = 'employee-service';

export const employeeService: ServiceDefinition = {
  name,
  create(surroundings) {
    const store = createStore();
    const replication = createReplication(name, store, surroundings);
    return {
      routes: [
        documentRoute('employee', '/v3/api-docs'),
        ...loginRoutes,
        ...employeeRoutes(store, replication),
        ...replication.routes,
      ],
      errorBody: (status, message) => envelope(null, status, message),
      catchUp: replication.catchUp,
    };
  },
};
