import type { Socket } from 'node:net';
import type { Exchange } from './exchange.js';

/** Ties the lives of an accepted WebSocket's two sockets together. The transport carries the bytes. */
export function superviseTunnel(exchange: Exchange, service: Socket): void {
  const client = exchange.message.socket;
  const touch = (): void => {
    exchange.activeAt = performance.now();
  };
  // WebSockets have no use for a half-open connection. What is already on its way is still delivered.
  const closeBoth = (): void => {
    client.destroySoon();
    service.destroySoon();
  };
  exchange.begin(101);
  // Paused, or a listener would start the flow before the transport has joined them.
  for (const socket of [client, service]) socket.pause().on('data', touch).on('end', closeBoth).on('close', closeBoth);
  // Nobody is left to watch a service that does not read its last bytes.
  client.on('close', () => service.destroyed || service.setTimeout(1000, () => service.destroy()));
}
