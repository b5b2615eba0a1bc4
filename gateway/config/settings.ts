import * as z from 'zod';
import { isLoopbackHost } from '../common/listen.js';
import { consulSection, discoverySection } from './sections/consul.js';
import { docsSection } from './sections/docs.js';
import { findingsSection, historySection } from './sections/history.js';
import { authSection, redisSection } from './sections/policy.js';
import { portalSection } from './sections/portal.js';
import { listenerSection, proxySection } from './sections/proxy.js';
import { defaultsSection, serviceSection } from './sections/services.js';
import { flag, httpUrl, listOf, network, port, text, wholeNumber } from './sections/values.js';

const logSection = z.strictObject({
  level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  format: z.enum(['auto', 'json', 'pretty']).default('auto'),
  access: flag.default(false),
});

export const settingsSchema = z.strictObject({
  host: text.default('127.0.0.1'),
  port: port.default(8080),
  adminHost: text.default('127.0.0.1'),
  adminPort: port.default(8081),
  adminToken: text.optional(),
  adminHostNames: listOf(text).default([]),
  workers: wholeNumber(1, 256).default(1),
  dataDir: text.optional(),
  publicUrl: httpUrl.transform((url) => url.replace(/\/+$/, '')).optional(),
  trustedProxies: listOf(network).default([]),
  log: logSection.prefault({}),
  listener: listenerSection.prefault({}),
  consul: consulSection.prefault({}),
  discovery: discoverySection.prefault({}),
  proxy: proxySection.prefault({}),
  docs: docsSection.prefault({}),
  portal: portalSection.prefault({}),
  history: historySection.prefault({}),
  findings: findingsSection.prefault({}),
  auth: authSection.prefault({}),
  redis: redisSection.prefault({}),
  defaults: defaultsSection.prefault({}),
  services: z.record(z.string(), serviceSection).default({}),
});

/** As users write them: every key is optional. */
export type SettingsInput = z.input<typeof settingsSchema>;

/** Checked and complete. Durations are in milliseconds and sizes in bytes. */
export type Settings = Readonly<z.output<typeof settingsSchema>>;

export function docsAccessOf({ docs, host }: Settings): 'public' | 'protected' | 'off' | 'unset' {
  return docs.access ?? (isLoopbackHost(host) ? 'public' : 'unset');
}
