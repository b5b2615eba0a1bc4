import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { createSecureContext, type SecureContext } from 'node:tls';
import { codeOf, messageOf } from '../common/errors.js';
import type { Settings } from '../config/settings.js';
import { ConsulError } from './consul-error.js';

/** An agent allows 200 for each client address, and other programs on this host need theirs. */
const MOST_CONNECTIONS = 28;

/** The TLS files are read anew for each pool, so a renewed certificate is used from the next reconnection. */
export function createConnectionPool(consul: Settings['consul'], secure: boolean): http.Agent {
  const options = { keepAlive: true, maxSockets: MOST_CONNECTIONS };
  if (!secure) return new http.Agent(options);
  return new https.Agent({
    ...options,
    secureContext: secureContextOf(consul),
    rejectUnauthorized: consul.verifyTls,
    ...(consul.tlsServerName && { servername: consul.tlsServerName }),
  });
}

function secureContextOf({ caFile, certFile, keyFile }: Settings['consul']): SecureContext {
  try {
    const [ca, cert, key] = [caFile, certFile, keyFile].map((file) => (file ? readFileSync(file) : undefined));
    return createSecureContext({ ca, cert, key });
  } catch (error) {
    const cause = codeOf(error)?.startsWith('ERR_') ? codeOf(error) : messageOf(error);
    throw new ConsulError({
      code: 'consul-tls',
      message: `Cannot use the TLS files for Consul: ${cause}.`,
      remedy: 'Check that consul.caFile, certFile and keyFile name PEM files.',
    });
  }
}
