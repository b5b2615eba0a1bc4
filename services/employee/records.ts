import * as z from 'zod';

export const role = z.enum(['DEVELOPER', 'ANALYST', 'MANAGER']);

export const newEmployee = z.object({
  name: z.string().min(1).max(100),
  email: z.email().max(254),
  role,
  departmentId: z.int().min(1),
});

export const employee = z.object({ id: z.int(), ...newEmployee.shape });

export type Employee = z.output<typeof employee>;

const sample = (id: number, role: Employee['role'], departmentId: number): Employee => ({
  id,
  name: `Sample Employee ${id}`,
  email: `employee${id}@example.com`,
  role,
  departmentId,
});

export const SAMPLE_EMPLOYEES: readonly Employee[] = [
  sample(1, 'MANAGER', 1),
  sample(2, 'DEVELOPER', 1),
  sample(3, 'DEVELOPER', 1),
  sample(4, 'MANAGER', 2),
  sample(5, 'ANALYST', 2),
  sample(6, 'ANALYST', 2),
  sample(7, 'DEVELOPER', 3),
  sample(8, 'ANALYST', 3),
];

export interface Envelope<Data> {
  readonly status: number;
  readonly message: string;
  readonly data: Data;
}

export function envelope<Data>(data: Data, status = 200, message = 'OK'): Envelope<Data> {
  return { status, message, data };
}
