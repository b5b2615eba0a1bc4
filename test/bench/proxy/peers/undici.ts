// The least that a proxy on Node's server and undici can do, and so a ceiling for the `undici` engine.
import http from 'node:http';
import { Pool } from 'undici';

const [port, upstreamPort] = process.argv.slice(2).map(Number);
const pool = new Pool(`http://127.0.0.1:${upstreamPort}`, { headersTimeout: 0, bodyTimeout: 0 });
const server = http.createServer({ keepAliveTimeout: 0 }, (request, response) => {
  const { method = 'GET', url: path = '/', rawHeaders: headers } = request;
  pool.dispatch(
    { method, path, headers, body: method === 'GET' ? null : request },
    {
      onRequestStart() {},
      onResponseStart: (_, status, replyHeaders) => void response.writeHead(status, replyHeaders),
      onResponseData: (_, chunk) => void response.write(chunk),
      onResponseEnd: () => void response.end(),
      onResponseError: () => void response.destroy(),
    },
  );
});
server.listen(port, '127.0.0.1');
