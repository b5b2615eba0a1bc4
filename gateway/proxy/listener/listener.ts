import http, { IncomingMessage, ServerResponse } from 'node:http';
import https from 'node:https';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { hasRoomForClient, trackSocket } from '../../common/descriptors.js';
import { messageOf } from '../../common/errors.js';
import { listen } from '../../common/listen.js';
import type { Logger } from '../../common/log.js';
import { settleLayoutOf } from '../../common/v8-tuning.js';
import type { Settings } from '../../config/settings.js';
import type { Identity } from '../../config/tls-files.js';
import { ClientConnection, type ListenerState } from './client-connection.js';
import { refusalOfParserError } from './parser-errors.js';
import { InboundMessage } from './upgrade-offers.js';

interface ListenerSetup {
  readonly settings: Settings;
  readonly identity: Identity | undefined;
}

export interface Listener {
  start(): Promise<number>;
  update(setup: ListenerSetup): void;
  drain(): Promise<void>;
}

/** One timer checks all time limits, which is cheaper than one for each request. A limit can be overrun by this much. */
const SWEEP_INTERVAL = 50;

export function createListener(setup: ListenerSetup, log: Logger, handle: ListenerState['handle']): Listener {
  const state: ListenerState = { settings: setup.settings, isDraining: false, handle };
  const connections = new Map<Duplex, ClientConnection>();
  /** With TLS, these include the ones still in their handshake. */
  const sockets = new Set<Socket>();
  const server = createServer(setup);
  let sweep: NodeJS.Timeout | undefined;
  let onEmpty: (() => void) | undefined;

  function track(socket: Socket): void {
    connections.set(socket, new ClientConnection(socket, state));
    sweep ??= setInterval(checkAll, SWEEP_INTERVAL).unref();
    socket.on('close', () => {
      connections.delete(socket);
      if (connections.size === 0) onEmpty?.();
    });
  }

  function checkAll(): void {
    const now = performance.now();
    for (const connection of connections.values()) connection.check(now);
    if (connections.size > 0) return;
    clearInterval(sweep);
    sweep = undefined;
  }

  const onRequest = (message: IncomingMessage, response: ServerResponse): void =>
    connections.get(message.socket)?.accept(message, response);
  const onUpgrade = (message: IncomingMessage, socket: Duplex, head: Buffer): void =>
    connections.get(socket)?.acceptUpgrade(message, head);

  server.on('connection', (socket: Socket) => {
    trackSocket(socket);
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    if (!hasRoomForClient(performance.now())) socket.destroy();
  });
  server.on(server instanceof https.Server ? 'secureConnection' : 'connection', track);
  server.on('request', onRequest).on('checkContinue', onRequest).on('checkExpectation', onRequest);
  server.on('upgrade', onUpgrade).on('connect', onUpgrade);
  server.on('clientError', (error: Error, socket: Duplex) => {
    const refusal = refusalOfParserError(error);
    const connection = connections.get(socket);
    if (refusal === undefined || connection === undefined) socket.destroy();
    else connection.reject(refusal);
  });
  // Called by `close`. Node's own would also cut an answer that has ended but is not yet flushed.
  server.closeIdleConnections = () => {
    for (const connection of connections.values()) connection.drain();
  };

  return {
    async start() {
      const { host, port } = state.settings;
      const bound = await listen(server, { host, port, portFlag: '--port' });
      server.on('error', (error) => log.error({ cause: messageOf(error) }, 'Cannot accept a connection'));
      return bound;
    },

    update(next) {
      state.settings = next.settings;
      Object.assign(server, limitsOf(next));
      if (server instanceof https.Server && next.identity !== undefined) server.setSecureContext(next.identity);
    },

    async drain() {
      state.isDraining = true;
      const closed = new Promise((resolve) => server.close(resolve));
      const deadline = setTimeout(() => {
        log.warn({ connections: connections.size }, 'Cut what was still open at listener.shutdownTimeout');
        for (const connection of connections.values()) connection.cut();
      }, state.settings.listener.shutdownTimeout);
      await new Promise<void>((resolve) => {
        onEmpty = resolve;
        if (connections.size === 0) resolve();
      });
      clearTimeout(deadline);
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

function limitsOf({ settings: { listener } }: ListenerSetup): { maxHeaderSize: number; headersTimeout: number } {
  return { maxHeaderSize: listener.maxHeaderSize, headersTimeout: listener.headersTimeout };
}

function createServer(setup: ListenerSetup): http.Server | https.Server {
  settleLayoutOf(() => [new ServerResponse(new InboundMessage(new Socket())), new IncomingMessage(new Socket())]);
  const options: http.ServerOptions = {
    ...limitsOf(setup),
    IncomingMessage: InboundMessage,
    connectionsCheckingInterval: 250,
    // It would cut a long upload however steady. `listener.bodyTimeout` bounds the pauses instead.
    requestTimeout: 0,
    // The sweep closes idle connections, without Node's new timer after every answer.
    keepAliveTimeout: 0,
    // Node's refusal would have no body.
    requireHostHeader: false,
    insecureHTTPParser: false,
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: 30_000,
  };
  const handshakeTimeout = setup.settings.listener.headersTimeout;
  const server =
    setup.identity === undefined
      ? http.createServer(options)
      : https.createServer({ ...options, ...setup.identity, handshakeTimeout });
  // Node would drop headers past a count in silence. Their size is the limit.
  server.maxHeadersCount = 0;
  return server;
}
