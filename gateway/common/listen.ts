import { once } from 'node:events';
import { isIPv6, type Server } from 'node:net';
import { codeOf, messageOf, UserError } from './errors.js';

export interface ListenAddress {
  readonly host: string;
  readonly port: number;
  /** The flag that chooses another port, for the error message. */
  readonly portFlag: string;
}

export function hostAndPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export function isLoopbackHost(host: string): boolean {
  return host === 'localhost' || host === '::1' || /^(::ffff:)?127\.\d+\.\d+\.\d+$/.test(host);
}

/** The URL that a person on this machine opens to reach a listener. */
export function listenerUrl(host: string, port: number, secure = false): string {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `${secure ? 'https' : 'http'}://${hostAndPort(reachable, port)}`;
}

/** Resolves to the port in use, which differs from the one asked for when that is 0. */
export async function listen(server: Server, address: ListenAddress): Promise<number> {
  try {
    await once(server.listen({ host: address.host, port: address.port, backlog: 4096 }), 'listening');
  } catch (error) {
    throw new UserError(`Cannot listen on ${hostAndPort(address.host, address.port)}: ${explain(error, address)}`);
  }
  const bound = server.address();
  return typeof bound === 'object' && bound ? bound.port : address.port;
}

function explain(error: unknown, { portFlag }: ListenAddress): string {
  switch (codeOf(error)) {
    case 'EADDRINUSE':
      return `the port is already in use. Stop what holds it, or choose another with ${portFlag}.`;
    case 'EACCES':
      return `permission denied. Choose a port above 1023 with ${portFlag}.`;
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return 'that is not an address of this machine. Choose another host, such as 127.0.0.1 or 0.0.0.0.';
    default:
      return messageOf(error);
  }
}
