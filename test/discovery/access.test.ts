import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { networkInterfaces } from 'node:os';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../gateway/common/listen.js';
import { createAgent } from '../../gateway/discovery/consul/agent.js';
import { startRegistry } from '../../gateway/registry/registry.js';
import { temporaryDirectory } from '../support/cli.js';
import { startEmbeddedConsul } from '../support/consul.js';
import { settingsOf } from '../support/settings.js';
import { startDiscovery, startUnreliableConsul } from './harness.js';

const token = 'b1gs33cr3t-token';
const hasIpv6 = Object.values(networkInterfaces()).some((each) => each?.some(({ address }) => address === '::1'));

/** The registry behind TLS that demands a client certificate. One self-signed certificate plays every part. */
async function startTlsConsul() {
  const consul = await startEmbeddedConsul();
  const directory = await temporaryDirectory();
  const [certFile, keyFile] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=server.dc1.consul';
  execFileSync('openssl', [...request.split(' '), '-out', certFile, '-keyout', keyFile], { stdio: 'ignore' });
  const cert = readFileSync(certFile);
  const server = https.createServer(
    { cert, key: readFileSync(keyFile), ca: cert, requestCert: true },
    ({ url }, response) => {
      http
        .get(`${consul.url}${url}`, (reply) => reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers)))
        .on('error', () => response.destroy());
    },
  );
  const port = await listen(server, { host: '127.0.0.1', port: 0, portFlag: '--port' });
  onTestFinished(() => server.close().closeAllConnections());
  return { address: `https://127.0.0.1:${port}`, certFile, keyFile };
}

describe('reaching Consul', () => {
  it('sends the token, the datacenter and the namespace with every query', async () => {
    const consul = await startUnreliableConsul();
    const discovery = startDiscovery({
      address: consul.url,
      token,
      datacenter: 'dc1',
      namespace: 'team',
      settingsKey: 'k',
    });
    await discovery.loaded();
    const sent = consul.requests.map(({ url, token }) =>
      [token, url.searchParams.get('dc'), url.searchParams.get('ns')].join(),
    );
    expect(new Set(sent)).toEqual(new Set([`${token},dc1,team`]));
  });

  it('explains an unknown datacenter', async () => {
    const discovery = startDiscovery({ address: (await startEmbeddedConsul()).url, datacenter: 'mars' });
    await expect.poll(() => discovery.state().problem?.remedy).toBe('Check consul.datacenter.');
  });

  it('explains a 403, and keeps the token out of logs, state and errors', async () => {
    const consul = await startUnreliableConsul();
    consul.meddle(() => ({ status: 403, body: `ACL not found: ${token}` }));
    const discovery = startDiscovery({ address: consul.url, token });
    await expect
      .poll(discovery.warnings)
      .toEqual([expect.stringMatching(/403 \(ACL not found.*service:read and node:read/)]);
    const agent = createAgent(settingsOf({ consul: { address: consul.url, token } }).consul);
    onTestFinished(agent.close);
    const error = await agent.services().catch((failure) => failure);
    expect(error.message).toContain('403');
    expect(inspect([discovery.lines, discovery.state(), error], { depth: null, showHidden: true })).not.toContain(
      token,
    );
  });

  it('speaks TLS with a CA, a server name and a client certificate', async () => {
    const tls = await startTlsConsul();
    await startDiscovery({ ...tls, caFile: tls.certFile, tlsServerName: 'server.dc1.consul' }).loaded();
    await startDiscovery({ ...tls, caPath: dirname(tls.certFile), tlsServerName: 'server.dc1.consul:8501' }).loaded();
    await startDiscovery({ ...tls, verifyTls: false }).loaded();
    for (const wrong of [{}, { caFile: tls.certFile }, { caFile: `${tls.certFile}.missing` }]) {
      const discovery = startDiscovery({ ...tls, ...wrong });
      await expect.poll(() => discovery.state().problem?.code).toBe('consul-tls');
    }
  });

  it('prefers the token file unless it is empty, and reads it again', async () => {
    const consul = await startUnreliableConsul();
    const tokenFile = join(await temporaryDirectory(), 'token');
    writeFileSync(tokenFile, '');
    await startDiscovery({ address: consul.url, token, tokenFile }).loaded();
    expect(consul.requests.at(-1)?.token).toBe(token);
    for (const rotated of ['first', 'second']) {
      writeFileSync(tokenFile, `${rotated}\n`);
      consul.cutConnections();
      await expect.poll(() => consul.requests.at(-1)?.token).toBe(rotated);
    }
  });

  it('reaches an agent at a Unix socket', async () => {
    const { port } = await startEmbeddedConsul();
    const path = join(await temporaryDirectory(), 'consul.sock');
    const relay = net.createServer((socket) => pipeline(socket, net.connect(port, '127.0.0.1'), socket, () => {}));
    onTestFinished(() => void relay.close());
    relay.listen(path);
    const discovery = startDiscovery(`unix://${path}`);
    await discovery.loaded();
    expect(discovery.state()).toMatchObject({ connected: true, address: `unix://${path}` });
  });

  it.runIf(hasIpv6)('reaches an agent at an IPv6 address', async () => {
    const registry = await startRegistry({ host: '::1', port: 0 });
    onTestFinished(registry.stop);
    const discovery = startDiscovery(registry.url);
    await expect.poll(() => discovery.service('consul')).toBeDefined();
  });
});
