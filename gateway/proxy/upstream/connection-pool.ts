import net, { type Socket } from 'node:net';
import tls, { type SecureContext } from 'node:tls';
import { trackSocket } from '../../common/descriptors.js';
import { codeOf } from '../../common/errors.js';
import { sharedLookup } from '../../common/name-lookup.js';
import type { Instance } from '../../model/service.js';
import type { Channel, Transport } from '../transports/transport.js';

/** Below the five seconds after which many servers close an idle connection. */
const DEFAULT_IDLE_LIMIT = 4000;
const MAX_IDLE_LIMIT = 60_000;

type WriteCallback = (error?: Error | null) => void;

const isReset = (error: unknown): boolean => codeOf(error) === 'ECONNRESET' || codeOf(error) === 'EPIPE';

export class Connection {
  readonly socket: Socket;
  readonly transport: Transport;
  readonly channel: Channel;
  isReused = false;
  idleLimit = DEFAULT_IDLE_LIMIT;
  /** 0 while it carries a request. */
  expiresAt = 0;
  #readsBeforeFailing = false;

  constructor(socket: Socket, transport: Transport, release: (connection: Connection) => void) {
    this.socket = socket;
    this.transport = transport;
    this.channel = transport.attach(socket, () => release(this));
  }

  /**
   * For an upload. A service may refuse it and close at once, and Node would destroy the socket at the next write, with
   * that reply still unread. From now on such a write fails only once all that arrived has been read.
   */
  readBeforeFailing(): void {
    if (this.#readsBeforeFailing) return;
    this.#readsBeforeFailing = true;
    const { socket } = this;
    const { _write: write, _writev: writeMany } = socket;
    const afterReading =
      (done: WriteCallback): WriteCallback =>
      (error) => {
        if (isReset(error) && !socket.readableEnded) socket.once('end', () => done(error));
        else done(error);
      };
    socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, afterReading(done));
    socket._writev = (chunks, done) => writeMany?.call(socket, chunks, afterReading(done));
  }

  /** Stops using the connection well before the service says that it will close it. */
  applyKeepAlive(keepAliveHeader: string): void {
    const announced = Number(/timeout=(\d+)/i.exec(keepAliveHeader)?.[1]) * 1000;
    if (announced >= 0) this.idleLimit = Math.min(Math.max(announced - 1000, announced / 2), MAX_IDLE_LIMIT);
  }
}

export interface Dial {
  readonly transport: Transport;
  readonly trust: SecureContext | undefined;
  onConnected(connection: Connection): void;
  onError(error: Error): void;
}

/** One instance's connections. */
export class ConnectionPool {
  readonly #instance: Instance;
  readonly #onClosedEarly: () => void;
  #idle: Connection[] = [];
  #isClosed = false;

  /** `onClosedEarly`: the instance has closed an idle connection that the pool would have kept. */
  constructor(instance: Instance, onClosedEarly: () => void) {
    this.#onClosedEarly = onClosedEarly;
    this.#instance = instance;
  }

  /** The one used last, so that those a burst left behind expire. */
  take(transport: Transport, now: number): Connection | undefined {
    const idle = this.#idle;
    for (let at = idle.length - 1; at >= 0; at--) {
      const connection = idle[at];
      if (connection?.transport !== transport) continue;
      if (at === idle.length - 1) idle.pop();
      else idle.splice(at, 1);
      const isUsable = connection.expiresAt > now && connection.socket.writable;
      connection.expiresAt = 0;
      if (isUsable) return connection;
      connection.socket.destroy();
    }
    return undefined;
  }

  /** Destroying the socket that it returns gives up. */
  open({ transport, trust, onConnected, onError }: Dial): Socket {
    const { host, port, secure } = this.#instance;
    const address = { host, port, lookup: sharedLookup };
    const socket = secure
      ? tls.connect({ ...address, secureContext: trust, servername: net.isIP(host) === 0 ? host : undefined })
      : net.connect(address);
    trackSocket(socket);
    socket.on('error', onError).once(secure ? 'secureConnect' : 'connect', () => {
      socket.off('error', onError).setNoDelay(true).setKeepAlive(true, 30_000);
      onConnected(this.#adopt(socket, transport));
    });
    return socket;
  }

  closeExpired(now: number): void {
    if (this.#idle.length === 0) return;
    for (const { socket, expiresAt } of this.#idle) if (expiresAt <= now) socket.destroy();
    this.#idle = this.#idle.filter(({ socket }) => !socket.destroyed);
  }

  /** Connections in use close when their request is over. */
  close(): void {
    this.#isClosed = true;
    this.closeExpired(Number.POSITIVE_INFINITY);
  }

  #adopt(socket: Socket, transport: Transport): Connection {
    const adopted = new Connection(socket, transport, (connection) => {
      if (this.#isClosed) {
        socket.destroy();
        return;
      }
      connection.isReused = true;
      connection.expiresAt = performance.now() + connection.idleLimit;
      this.#idle.push(connection);
    });
    const onClosedByInstance = (): void => {
      if (adopted.expiresAt > performance.now()) this.#onClosedEarly();
    };
    // Transports report the errors that concern a request; an idle socket just closes.
    socket.on('end', onClosedByInstance).on('error', (error) => isReset(error) && onClosedByInstance());
    return adopted;
  }
}
