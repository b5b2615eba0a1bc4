import type { SecureContext } from 'node:tls';
import type { Settings } from '../../config/settings.js';
import { createHttpProxyTransport } from './http-proxy.js';
import type { Transport } from './transport.js';

/** Pools keep connections by transport, so a new engine never reuses those made under older settings. */
export interface Engine {
  readonly usual: Transport;
  /** For what undici cannot send: upgrades, `Expect`, and chunked bodies, which may end in trailers. */
  readonly complete: Transport;
  /** Whom to trust for HTTPS instances; Node's own list when undefined. */
  readonly trust: SecureContext | undefined;
}

export async function createEngine(name: Settings['proxy']['engine'], trust: Engine['trust']): Promise<Engine> {
  const complete = createHttpProxyTransport();
  const usual = name === 'undici' ? (await import('./undici.js')).createUndiciTransport() : complete;
  return { usual, complete, trust };
}
