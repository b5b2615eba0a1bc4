import { IncomingMessage } from 'node:http';

/**
 * Node hands over the bare socket, body unparsed, for every request that offers an upgrade, and Java's client offers
 * `h2c` on ordinary ones. It decides by `upgrade`, so that holds here only for WebSockets and CONNECT.
 */
export class InboundMessage extends IncomingMessage {
  /** Only declared, because Node's constructor sets it before a field would exist. */
  declare private offersUpgrade: boolean | null;

  get upgrade(): boolean {
    return this.offersUpgrade === true && (this.method === 'CONNECT' || isWebSocketHandshake(this));
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}

/** RFC 6455, 4.1. */
function isWebSocketHandshake({ method, httpVersion, headers }: IncomingMessage): boolean {
  const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  return method === 'GET' && httpVersion === '1.1' && !hasBody && headers.upgrade?.toLowerCase() === 'websocket';
}
