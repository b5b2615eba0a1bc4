import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { listen } from '../../gateway/common/listen.js';
import type { SettingsInput } from '../../gateway/config/settings.js';
import type { Route, Service } from '../../gateway/model/service.js';
import type { SharedSlots } from '../../gateway/proxy/admission.js';
import type { Guard } from '../../gateway/proxy/guard.js';
import { createProxy } from '../../gateway/proxy/proxy.js';
import { instanceOf, serviceOf } from '../support/model.js';
import { startServer, startStubService } from '../support/servers.js';
import { capturedLog, settingsOf } from '../support/settings.js';

export const ENGINES = ['http-proxy', 'undici'] as const;
export type Engine = (typeof ENGINES)[number];

export interface Options {
  settings?: SettingsInput;
  route?: Partial<Service & Route>;
  guard?: Guard;
  own?: http.RequestListener;
  slots?: SharedSlots;
}

export const shopAt = (ports: number[], route?: Partial<Service & Route>) =>
  serviceOf('shop', { instances: ports.map((port) => instanceOf(port)), ...route });

/** A proxy with the one route `/shop`, or with no table when `ports` is undefined. */
export async function startProxy(engine: Engine, ports: number[] | undefined, options: Options = {}) {
  const settingsWith = (input: SettingsInput = {}) =>
    settingsOf({
      ...input,
      proxy: { engine, ...input.proxy },
      listener: { shutdownTimeout: '0s', ...input.listener },
    });
  const { log, entries, lines } = capturedLog();
  const restartHints: string[] = [];
  const proxy = await createProxy({
    onPossibleRestart: (group, key) => restartHints.push(`${group} ${key}`),
    settings: settingsWith(options.settings),
    log,
    guardFor: () => options.guard,
    slots: options.slots,
    own: options.own ?? ((request, response) => response.end(`own ${request.url}`)),
  });
  const port = await proxy.start();
  const agent = new http.Agent({ keepAlive: true });
  onTestFinished(async () => {
    agent.destroy();
    await proxy.drain();
  });
  if (ports) proxy.setServices([shopAt(ports, options.route)]);
  const open = (path: string, request: http.RequestOptions = {}) =>
    http.request({ host: '127.0.0.1', port, path, agent, ...request }).on('error', () => {});
  return {
    proxy,
    port,
    entries,
    restartHints,
    lines,
    open,
    call: (path: string, { body, ...request }: http.RequestOptions & { body?: string | Buffer } = {}) =>
      answerTo(open(path, request).end(body)),
    /** Sends bytes as they are, and resolves to all that comes back until the gateway closes. */
    raw: (text: string) => connectTo(port, text).closed,
    configure: (input: SettingsInput) => proxy.setSettings(settingsWith(input)),
    traffic: () => proxy.report().services[0],
  };
}

export async function proxyTo(engine: Engine, handler: http.RequestListener, options?: Options) {
  const service = await startServer(handler);
  return { service, ...(await startProxy(engine, [service.port], options)) };
}

export async function proxyToEcho(engine: Engine, options?: Options) {
  const service = await startStubService();
  return { service, ...(await startProxy(engine, [service.port], options)) };
}

/** A service that writes `reply` for every request head. */
export async function proxyToBytes(engine: Engine, reply: string, options?: Options) {
  const service = await startRawServer((socket) => socket.on('data', () => socket.write(reply, 'latin1')));
  return { service, ...(await startProxy(engine, [service.port], options)) };
}

export async function startRawServer(onConnection: (socket: net.Socket) => void) {
  const sockets = new Set<net.Socket>();
  const server = net.createServer((socket) => {
    sockets.add(socket);
    onConnection(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
  });
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { sockets, port: await listen(server, { host: '127.0.0.1', port: 0, portFlag: '--port' }) };
}

export async function headOf(request: http.ClientRequest): Promise<http.IncomingMessage> {
  const [response] = await once(request, 'response');
  return response;
}

export async function answerTo(request: http.ClientRequest) {
  const response = await headOf(request);
  const bytes = Buffer.concat(await response.toArray());
  const { statusCode: status, headers, trailers, rawHeaders } = response;
  return { status, headers, rawHeaders, trailers, bytes, text: bytes.toString(), json: () => JSON.parse(`${bytes}`) };
}

export function connectTo(port: number, text = '') {
  const socket = net.connect(port, '127.0.0.1');
  const seen = { text: '', error: undefined as string | undefined };
  socket.setEncoding('latin1').write(text, 'latin1');
  socket.on('data', (chunk) => {
    seen.text += chunk;
  });
  socket.on('error', (error: NodeJS.ErrnoException) => {
    seen.error = error.code;
  });
  onTestFinished(() => void socket.destroy());
  return { socket, seen, closed: new Promise<string>((resolve) => socket.on('close', () => resolve(seen.text))) };
}

/** A request head that asks for the connection to be closed after it. */
export const head = (requestLine: string, ...headers: string[]) =>
  [requestLine, 'Host: gateway.test', 'Connection: close', ...headers, '', ''].join('\r\n');

export function expectProblem(answer: Awaited<ReturnType<typeof answerTo>> | string, status: number) {
  const isRaw = typeof answer === 'string';
  const text = isRaw ? answer.slice(answer.indexOf('\r\n\r\n') + 4) : answer.text;
  expect(isRaw ? Number(answer.slice(9, 12)) : answer.status).toBe(status);
  expect(isRaw ? /content-type: (.*)/i.exec(answer)?.[1] : answer.headers['content-type']).toBe(
    'application/problem+json',
  );
  expect(JSON.parse(text)).toMatchObject({ status, traceId: expect.stringMatching(/^[\da-f]{32}$/) });
  expect(text).not.toContain('127.0.0.1');
}

export const UPGRADE = { connection: 'Upgrade', upgrade: 'websocket' };

/** A service that holds `/hold`, accepts every WebSocket, and answers the rest at once. */
export async function startHoldingService() {
  const held: http.ServerResponse[] = [];
  const service = await startServer(({ url }, response) => (url === '/hold' ? held.push(response) : response.end()));
  service.server.on('upgrade', (_, socket) => {
    onTestFinished(() => void socket.destroy());
    socket
      .on('error', () => {})
      .write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n');
  });
  return { ...service, held };
}

export const connectionsOf = (server: net.Server) =>
  new Promise<number>((resolve) => server.getConnections((_, count) => resolve(count)));
