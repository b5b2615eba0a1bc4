import proxy from '@fastify/http-proxy';
import fastify from 'fastify';

const [port, upstreamPort] = process.argv.slice(2).map(Number);
await fastify()
  .register(proxy, { upstream: `http://127.0.0.1:${upstreamPort}` })
  .listen({ port, host: '127.0.0.1' });
