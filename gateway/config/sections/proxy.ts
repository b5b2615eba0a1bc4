import * as z from 'zod';
import { duration, flag, size, text, wholeNumber } from './values.js';

export const listenerSection = z.strictObject({
  tls: z.strictObject({ certFile: text, keyFile: text }).optional(),
  maxHeaderSize: size.prefault('16kB'),
  headersTimeout: duration().prefault('30s'),
  bodyTimeout: duration().prefault('60s'),
  keepAliveTimeout: duration().prefault('75s'),
  shutdownDelay: duration(0).prefault('0s'),
  shutdownTimeout: duration(0).prefault('25s'),
});

export const balance = z.enum(['weighted', 'least-requests']);

export const proxySection = z.strictObject({
  engine: z.enum(['http-proxy', 'undici']).default('http-proxy'),
  connectTimeout: duration().prefault('5s'),
  responseTimeout: duration().prefault('30s'),
  idleTimeout: duration().prefault('5m'),
  balance: balance.default('weighted'),
  retries: wholeNumber(0, 10).default(2),
  ejectAfter: wholeNumber(1).default(3),
  ejectFor: duration().prefault('10s'),
  preserveHost: flag.default(false),
  caFile: text.optional(),
});
