import { isDeepStrictEqual } from 'node:util';
import { valueAtPath } from './layer.js';
import { fixedKeys } from './schema-keys.js';
import type { Settings } from './settings.js';

export interface Applicable {
  readonly settings: Settings;
  /** The keys whose new values wait for a restart. */
  readonly deferred: readonly string[];
}

/** Keeps the running values of what is fixed at start, since other decisions rest on them: who may see the docs, for one. */
export function applicableOf(running: Settings, wanted: Settings): Applicable {
  const { host, port, adminHost, adminPort, workers, dataDir, consul, listener } = running;
  const settings: Settings = {
    ...wanted,
    ...{ host, port, adminHost, adminPort, workers, dataDir, consul },
    log: { ...wanted.log, format: running.log.format },
    listener: {
      ...wanted.listener,
      // Certificates can be exchanged, but TLS cannot be turned on or off.
      tls: listener.tls && (wanted.listener.tls ?? listener.tls),
    },
  };
  const deferred = fixedKeys()
    .filter(({ path }) => !isDeepStrictEqual(valueAtPath(settings, path), valueAtPath(wanted, path)))
    .map(({ path }) => path.join('.'));
  return { settings, deferred };
}
