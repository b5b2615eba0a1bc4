import * as z from 'zod';
import { goDuration, goStruct, RequestError } from './decoding.js';

export const checkStatus = z.enum(['passing', 'warning', 'critical']);
export type CheckStatus = z.output<typeof checkStatus>;

const text = z.string().default('');
const count = z.int().min(0).default(0);

export const checkSchema = goStruct(
  {
    ID: text,
    CheckID: text,
    ServiceID: text,
    Name: text,
    Notes: text,
    Status: z.union([checkStatus, z.literal('')], { error: "must be 'passing', 'warning' or 'critical'" }).optional(),
    TTL: goDuration,
    Interval: goDuration,
    Timeout: goDuration,
    DeregisterCriticalServiceAfter: goDuration,
    HTTP: text,
    Method: text,
    Header: z.record(z.string(), z.array(z.string())).default({}),
    Body: text,
    DisableRedirects: z.boolean().default(false),
    TLSSkipVerify: z.boolean().default(false),
    TLSServerName: text,
    TCP: text,
    AliasService: text,
    SuccessBeforePassing: count,
    FailuresBeforeCritical: count,
    GRPC: text,
    H2PING: text,
    UDP: text,
    Script: text,
    Args: z.array(z.string()).default([]),
  },
  [
    'AliasNode',
    'DockerContainerID',
    'FailuresBeforeWarning',
    'GRPCUseTLS',
    'H2PingUseTLS',
    'Namespace',
    'OutputMaxSize',
    'Partition',
    'Shell',
    'TCPUseTLS',
    'Token',
  ],
);

export type CheckDefinition = z.output<typeof checkSchema>;
export type CheckType = 'ttl' | 'http' | 'tcp' | 'alias';

const isUnsupported = (check: CheckDefinition): boolean =>
  Boolean(check.GRPC || check.H2PING || check.UDP || check.Script || check.Args.length > 0);

/** Clients send `Check: {}` for no check. */
export function isEmptyCheck(check: CheckDefinition): boolean {
  return !(check.TTL || check.Interval || check.HTTP || check.TCP || check.AliasService || isUnsupported(check));
}

/** Refuses a check that could not run. */
export function typeOfCheck(check: CheckDefinition): CheckType {
  if (isUnsupported(check)) throw invalid('the embedded registry runs only TTL, HTTP, TCP and alias checks');
  if (check.Interval && check.TTL) throw invalid('Interval and TTL cannot both be specified');
  if (check.HTTP || check.TCP) {
    if (!check.Interval) throw invalid('Interval must be > 0 for HTTP or TCP checks');
    return check.HTTP ? 'http' : 'tcp';
  }
  if (check.AliasService) return 'alias';
  if (!check.TTL) throw invalid('TTL must be > 0 for TTL checks');
  return 'ttl';
}

const invalid = (reason: string): RequestError => new RequestError(400, `Invalid check: ${reason}`);
