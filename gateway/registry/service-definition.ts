import * as z from 'zod';
import { type CheckDefinition, checkSchema, isEmptyCheck } from './check-definition.js';
import { goStruct } from './decoding.js';

const text = z.string().default('');
const anyObject = z.record(z.string(), z.unknown());

const meta = z
  .record(z.string(), z.string().max(512, { error: 'value is too long (limit: 512 characters)' }))
  .refine((pairs) => Object.keys(pairs).length <= 64, { error: 'cannot hold more than 64 pairs' })
  .refine((pairs) => Object.keys(pairs).every((key) => /^(?!consul-)[\w-]{1,128}$/.test(key)), {
    error: 'a key takes 1 to 128 letters, digits, _ and -, and cannot start with consul-',
  });

const weights = goStruct({ Passing: z.int().min(1).max(65_535), Warning: z.int().min(0).max(65_535).default(0) });

const fields = {
  Kind: text,
  ID: text,
  Name: text,
  Tags: z.array(z.string()).default([]),
  Address: text.refine((address) => !['0.0.0.0', '::', '[::]'].includes(address), { error: 'must name one host' }),
  TaggedAddresses: anyObject.optional(),
  Meta: meta.default({}),
  Port: z.int().min(0).max(65_535).default(0),
  Weights: weights.default({ Passing: 1, Warning: 1 }),
  EnableTagOverride: z.boolean().default(false),
  Proxy: anyObject.default({}),
  Check: checkSchema.optional(),
  Checks: z.array(checkSchema).default([]),
};
const IGNORED = ['Locality', 'Namespace', 'Partition', 'SocketPath', 'Token'];

export const serviceSchema = goStruct(fields, IGNORED);
export type ServiceDefinition = z.output<typeof serviceSchema>;

export const registrationSchema = goStruct(
  {
    ...fields,
    Connect: goStruct({ SidecarService: serviceSchema.optional(), Native: z.boolean().optional() }).optional(),
  },
  IGNORED,
)
  .refine(({ Name }) => Name !== '', { error: 'Missing service name' })
  .refine(({ ID, Name }) => (ID || Name) !== 'consul', { error: 'the id consul is reserved' })
  .transform((service) => ({ ...service, ID: service.ID || service.Name }));

export type Registration = z.output<typeof registrationSchema>;

/** A service's checks, under the ids and names that Consul gives them. */
export function checksOf({ ID, Name, Check, Checks }: ServiceDefinition): CheckDefinition[] {
  const checks = [...(Check ? [Check] : []), ...Checks].filter((check) => !isEmptyCheck(check));
  return checks.map((check, position) => ({
    ...check,
    CheckID: check.CheckID || (checks.length > 1 ? `service:${ID}:${position + 1}` : `service:${ID}`),
    Name: check.Name || `Service '${Name}' check`,
    ServiceID: ID,
  }));
}

export const sidecarIdOf = (serviceId: string): string => `${serviceId}-sidecar-proxy`;

/** A sidecar inherits its service's address, tags and meta, so only `Kind` tells it apart. */
export function sidecarOf(parent: ServiceDefinition, own: ServiceDefinition, freePort: number): ServiceDefinition {
  const Port = own.Port || freePort;
  const usualChecks = [
    { Name: 'Connect Sidecar Listening', TCP: `127.0.0.1:${Port}`, Interval: '10s' },
    { Name: `Connect Sidecar Aliasing ${parent.ID}`, AliasService: parent.ID },
  ];
  return {
    ...own,
    Kind: 'connect-proxy',
    ID: sidecarIdOf(parent.ID),
    Name: own.Name || `${parent.Name}-sidecar-proxy`,
    Address: own.Address || parent.Address,
    Port,
    Tags: own.Tags.length > 0 ? own.Tags : parent.Tags,
    Meta: Object.keys(own.Meta).length > 0 ? own.Meta : parent.Meta,
    Proxy: {
      DestinationServiceName: parent.Name,
      DestinationServiceID: parent.ID,
      LocalServiceAddress: '127.0.0.1',
      LocalServicePort: parent.Port,
      ...own.Proxy,
    },
    Checks: checksOf(own).length > 0 ? own.Checks : usualChecks.map((check) => checkSchema.parse(check)),
  };
}
