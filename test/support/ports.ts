import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

// Below the range that the system hands out for port 0, where a test running beside this one could be given the port.
const FIRST_PORT = 12_000;
const PORTS_PER_LANE = 2000;
const LANES = 10;

// Test files that run at the same time have different pool ids.
const lane = Number(process.env.VITEST_POOL_ID ?? 0) % LANES;
let taken = randomInt(PORTS_PER_LANE);

/** A loopback port on which nothing listens, and which no other test is given. */
export async function freePort() {
  for (let tries = 0; tries < PORTS_PER_LANE; tries++) {
    const port = FIRST_PORT + lane * PORTS_PER_LANE + (taken++ % PORTS_PER_LANE);
    if (await isFree(port)) return port;
  }
  throw new Error('No port is free');
}

async function isFree(port: number) {
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch {
    return false;
  }
  await once(server.close(), 'close');
  return true;
}
