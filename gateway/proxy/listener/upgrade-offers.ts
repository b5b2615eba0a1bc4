import { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { hasBody } from '../../common/body-source.js';

/**
 * Node hands over the bare socket, body unparsed, for every request that offers an upgrade, and Java's client offers
 * `h2c` on ordinary ones. It decides by `upgrade`, so that holds here only for WebSockets and CONNECT.
 */
export class InboundMessage extends IncomingMessage {
  /** Only declared, because Node's constructor sets it before a field would exist. */
  declare offersUpgrade: boolean | null;

  get upgrade(): boolean {
    return this.offersUpgrade === true && (this.method === 'CONNECT' || isWebSocketHandshake(this));
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}

/** RFC 6455, 4.1. */
function isWebSocketHandshake(message: IncomingMessage): boolean {
  const { method, httpVersion, headers } = message;
  return (
    method === 'GET' && httpVersion === '1.1' && !hasBody(message) && headers.upgrade?.toLowerCase() === 'websocket'
  );
}

interface Parser {
  readonly constructor: { readonly kOnExecute: number };
  readonly incoming: InboundMessage | null;
  getCurrentBuffer(): Buffer;
  [callback: number]: (parsed: number | Error) => void;
}

/**
 * After a declined offer, Node's parser drops the rest of that read and hides its errors. The body of a pipelined
 * request could then pass as a request. This tells when any read from now on is not parsed to its end.
 */
export function watchForUnparsedBytes(socket: Socket, onUnparsed: () => void): void {
  const parser: Parser = Reflect.get(socket, 'parser');
  const { kOnExecute } = parser.constructor;
  const afterRead = parser[kOnExecute];
  parser[kOnExecute] = (parsed) => {
    const isWhole = parsed instanceof Error || parsed === parser.getCurrentBuffer().length || parser.incoming?.upgrade;
    afterRead?.(parsed);
    if (!isWhole) onUnparsed();
  };
}
