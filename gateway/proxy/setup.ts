import type { Logger } from '../common/log.js';
import type { Settings } from '../config/settings.js';
import { type Identity, readIdentity, readTrust } from '../config/tls-files.js';
import { createForwarding, type Forwarding } from './forwarded.js';
import { createEngine, type Engine } from './transports/engine.js';

/** All that follows from the settings. A request keeps the one that it began with. */
export interface Setup {
  readonly settings: Settings;
  readonly engine: Engine;
  readonly identity: Identity | undefined;
  readonly forwarding: Forwarding;
  /** The path of `publicUrl`, or empty. */
  readonly publicPrefix: string;
  readonly accessLog: Logger | undefined;
}

export async function createSetup(settings: Settings, log: Logger): Promise<Setup> {
  const { proxy, listener, publicUrl, trustedProxies } = settings;
  return {
    settings,
    engine: await createEngine(proxy.engine, readTrust(proxy.caFile)),
    identity: readIdentity(listener.tls),
    forwarding: createForwarding(trustedProxies),
    publicPrefix: publicUrl === undefined ? '' : new URL(publicUrl).pathname.replace(/\/$/, ''),
    // Whoever turns it on wants it, also with `log.level: warn`.
    accessLog: settings.log.access ? log.child({}, { level: log.level === 'silent' ? 'silent' : 'info' }) : undefined,
  };
}
