import http from 'node:http';
import { onTestFinished } from 'vitest';
import { listen } from '../../gateway/common/listen.js';

const ANY_PORT = { host: '127.0.0.1', port: 0, portFlag: '--port' };

/** An HTTP server on a free loopback port, closed when the test ends. */
export async function startServer(handler: http.RequestListener) {
  const server = http.createServer(handler);
  const port = await listen(server, ANY_PORT);
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  onTestFinished(async () => void (await stop()));
  return { server, port, url: `http://127.0.0.1:${port}`, stop };
}

/** Serves `files` by path, objects as JSON, and echoes every other request. Change `files` to deploy. */
export async function startStubService(files: Record<string, unknown> = {}) {
  const received: { method?: string; url?: string; headers: http.IncomingHttpHeaders; body: string }[] = [];
  const started = await startServer((request, response) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const { method, url = '', headers } = request;
      const echo = { method, url, headers, body: Buffer.concat(chunks).toString() };
      received.push(echo);
      const reply = files[url] ?? echo;
      response.setHeader('content-type', 'application/json');
      response.end(typeof reply === 'string' || Buffer.isBuffer(reply) ? reply : JSON.stringify(reply));
    });
  });
  return { ...started, files, received };
}
