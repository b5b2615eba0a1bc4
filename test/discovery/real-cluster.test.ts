import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createAgent } from '../../gateway/discovery/consul/agent.js';
import { temporaryDirectory } from '../support/cli.js';
import { startDevAgent } from '../support/consul.js';
import { consulBinary, startAgent } from '../support/consul-agent.js';
import { freePort } from '../support/ports.js';
import { startStubService } from '../support/servers.js';
import { settingsOf } from '../support/settings.js';
import { addServices, EXPOSED, FLEET_SIZES, startDiscovery } from './harness.js';

const Tags = ['gateway'];
const SLOW = { timeout: 90_000 };
const FAST_SERVER = { server: true, performance: { raft_multiplier: 1, leave_drain_time: '10ms' } };

async function startServer() {
  const server = await startAgent({ ...FAST_SERVER, bootstrap_expect: 1 });
  await expect.poll(() => server.get('/catalog/services'), SLOW).toHaveProperty('consul');
  return server;
}

/** Whether the service had an instance in traffic in every snapshot. */
function alwaysServed(discovery: ReturnType<typeof startDiscovery>, name: string) {
  return discovery.snapshots.every((each) => discovery.service(name, each)?.instances.some(({ weight }) => weight > 0));
}

describe.skipIf(!consulBinary)('a real Consul with ACLs', () => {
  const NODES = 'node_prefix "" { policy = "read" }';
  const readOf = (...names: string[]) => names.map((name) => `service "${name}" { policy = "read" }`).join('\n');

  async function startWithRules(Rules: string) {
    const root = randomUUID();
    const acl = { enabled: true, default_policy: 'deny', tokens: { initial_management: root, agent: root } };
    const consul = await startDevAgent({ acl }, root);
    const { ID } = await consul.put('/acl/policy', { Name: 'gateway', Rules });
    const { SecretID: token } = await consul.put('/acl/token', { Policies: [{ ID }] });
    const service = await startStubService();
    for (const Name of ['shop', 'bank']) await consul.register({ Name, Tags, Port: service.port });
    const setRules = (rules: string) => consul.put(`/acl/policy/${ID}`, { Name: 'gateway', Rules: rules });
    return { consul, service, setRules, settings: { address: consul.url, token } };
  }

  it('publishes nothing without a node rule, names it, and notices the repair', async () => {
    const { setRules, settings } = await startWithRules('service_prefix "" { policy = "read" }');
    const discovery = startDiscovery(settings, EXPOSED);
    await expect.poll(() => discovery.state().problem?.remedy).toContain('node_prefix');
    expect(discovery.snapshots).toEqual([]);
    await setRules(`${NODES}\n${readOf('shop')}`);
    await expect.poll(() => discovery.ids('shop')).toEqual(['shop']);
    expect(discovery.state().problem).toBeUndefined();
    await setRules(`${NODES}\n${readOf('shop', 'bank')}`);
    await expect.poll(() => discovery.ids('bank')).toEqual(['bank']);
  });

  it.each([
    ['service', `${NODES}\n${readOf('bank')}`],
    ['node', readOf('shop', 'bank')],
  ])('keeps the instances that a lost %s rule hides, with a problem', async (_, rules) => {
    const all = `${NODES}\n${readOf('shop', 'bank')}`;
    const { consul, setRules, settings } = await startWithRules(all);
    const discovery = startDiscovery(settings, EXPOSED);
    await discovery.loaded();
    await setRules(rules);
    await expect.poll(() => discovery.state().problem?.code).toBe('consul-filtered');
    await setRules(all);
    await expect.poll(() => discovery.state().problem).toBeUndefined();
    expect(alwaysServed(discovery, 'shop')).toBe(true);
    await consul.deregister('shop');
    await expect.poll(() => discovery.service('shop')).toBeUndefined();
    expect(discovery.state().problem).toBeUndefined();
  });

  it("tells the agent's datacenter without agent:read", async () => {
    const { settings } = await startWithRules(NODES);
    const agent = createAgent(settingsOf({ consul: { ...settings, datacenter: 'dc2' } }).consul);
    await expect(agent.register({ name: 'shop' }).finally(agent.close)).rejects.toThrow('is in the datacenter dc1');
  });
});

describe.skipIf(!consulBinary)('a real cluster', () => {
  it('starts from a stale read when the quorum is lost', async () => {
    const first = await startAgent({ ...FAST_SERVER, bootstrap_expect: 2 });
    const second = await startAgent({
      ...FAST_SERVER,
      bootstrap_expect: 2,
      retry_join: [first.gossipAddress],
      retry_interval: '1s',
    });
    await expect.poll(() => first.get('/health/service/consul'), SLOW).toHaveLength(2);
    await first.register({ Name: 'shop', Tags, Port: 1 });
    await expect.poll(() => first.get('/health/service/shop?stale')).toHaveLength(1);
    await second.stop();
    await expect.poll(() => first.get('/status/leader'), SLOW).toBe('');
    const discovery = startDiscovery(first.url, EXPOSED);
    await expect.poll(() => discovery.ids('shop')).toEqual(['shop']);
    expect(discovery.state().problem?.code).toBe('consul-no-leader');
    second.start();
    await expect.poll(discovery.state, SLOW).toMatchObject({ connected: true, problem: undefined });
  });

  it('keeps the instances of a client agent while it restarts, and not one that is deregistered', async () => {
    const server = await startServer();
    const client = await startAgent({ retry_join: [server.gossipAddress], retry_interval: '1s' });
    const { port } = await startStubService();
    await expect.poll(() => client.get('/health/service/consul'), SLOW).toHaveLength(1);
    await client.register({ Name: 'shop', Tags, Port: port, Check: { TCP: `127.0.0.1:${port}`, Interval: '1s' } });
    await expect.poll(() => server.get('/health/service/shop?passing')).toHaveLength(1);
    const discovery = startDiscovery(server.url, EXPOSED);
    await discovery.loaded();
    await client.stop('SIGINT');
    await expect.poll(discovery.warnings).toContainEqual(expect.stringContaining('agent has left'));
    client.start();
    await expect.poll(() => server.get('/health/service/shop?passing'), SLOW).toHaveLength(1);
    const [{ Service }] = await server.get('/health/service/shop');
    await expect.poll(() => discovery.service('shop')?.instances).toMatchObject([{ createIndex: Service.CreateIndex }]);
    expect(alwaysServed(discovery, 'shop')).toBe(true);

    // Through the client agent, which streams its answers to blocking queries.
    const throughClient = startDiscovery(client.url, EXPOSED);
    await throughClient.loaded();
    await client.register({ Name: 'shop', ID: 'second', Tags, Port: port });
    await expect.poll(() => throughClient.ids('shop')).toEqual(['second', 'shop']);
    await client.deregister('shop');
    await expect.poll(() => [discovery.ids('shop'), throughClient.ids('shop')]).toEqual([['second'], ['second']]);
    expect(throughClient.warnings()).toEqual([]);
  });

  it('is reached at a Unix socket, and over TLS with a folder of CAs', async () => {
    const directory = await temporaryDirectory();
    const file = (name: string) => join(directory, name);
    for (const command of ['tls ca create', 'tls cert create -server']) {
      execFileSync(String(consulBinary), command.split(' '), { cwd: directory });
    }
    const [address, https] = [`unix://${file('consul.sock')}`, await freePort()];
    const defaults = { cert_file: file('dc1-server-consul-0.pem'), key_file: file('dc1-server-consul-0-key.pem') };
    await startAgent({ addresses: { http: address }, tls: { defaults } }, { flags: ['-dev', `-https-port=${https}`] });
    mkdirSync(file('cas'));
    symlinkSync(file('consul-agent-ca.pem'), file('cas/ca.pem'));
    for (const consul of [{ address }, { address: `https://127.0.0.1:${https}`, caPath: file('cas') }]) {
      const discovery = startDiscovery(consul);
      await expect.poll(() => discovery.ids('consul'), SLOW).toEqual(['consul']);
    }
  });

  it('drops the old name of an instance that is registered under a new one', async () => {
    const consul = await startDevAgent();
    const { port } = await startStubService();
    await consul.register({ Name: 'gone' });
    await consul.deregister('gone');
    await consul.register({ Name: 'shop', ID: 'one', Tags, Port: port });
    const discovery = startDiscovery(consul.url, EXPOSED);
    await discovery.loaded();
    await consul.register({ Name: 'store', ID: 'one', Tags, Port: port });
    await expect.poll(() => [discovery.ids('shop'), discovery.ids('store')]).toEqual([undefined, ['one']]);
    expect(discovery.warnings()).toEqual([]);
  });

  describe.each(FLEET_SIZES)('beside %i other exposed services', (size) => {
    it("follows a node's address, and the removal of a node that has no agent", async () => {
      const consul = await startDevAgent();
      const { port } = await startStubService();
      await addServices(consul, size, { Tags });
      for (const Service of ['shop', 'bank']) {
        await consul.put('/catalog/register', {
          Node: 'far',
          Address: '127.0.0.2',
          Service: { Service, Tags, Port: port },
        });
      }
      const discovery = startDiscovery(consul.url, EXPOSED);
      await discovery.loaded();
      await consul.put('/catalog/register', { Node: 'far', Address: '127.0.0.1' });
      const addresses = () => ['shop', 'bank'].map((name) => discovery.service(name)?.instances[0]?.address);
      await expect.poll(addresses).toEqual(['127.0.0.1', '127.0.0.1']);
      await consul.put('/catalog/deregister', { Node: 'far' });
      await expect.poll(addresses).toEqual([undefined, undefined]);
    });

    it('keeps what a snapshot restore removes, though a write follows at once', async () => {
      const consul = await startServer();
      const service = await startStubService();
      // On a node of their own, so that no agent puts them back.
      const register = (Service: string, ID = Service) =>
        consul.put('/catalog/register', {
          Node: 'far',
          Address: '127.0.0.1',
          Service: { Service, ID, Tags, Port: service.port },
        });
      await addServices(consul, size, { Tags });
      await register('bank');
      const snapshot = Buffer.from(await (await fetch(`${consul.url}/v1/snapshot`)).arrayBuffer());
      await register('shop');
      await register('bank', 'second');
      const discovery = startDiscovery(consul.url, EXPOSED);
      await discovery.loaded();

      await consul.put('/snapshot', snapshot);
      await register('later');
      await expect.poll(() => discovery.ids('later')).toEqual(['later']);
      await consul.put('/catalog/deregister', { Node: 'far', ServiceID: 'later' });
      await expect.poll(() => discovery.service('later')).toBeUndefined();
      expect([alwaysServed(discovery, 'shop'), discovery.ids('bank')?.length]).toEqual([true, 2]);
      await service.stop();
      await expect.poll(() => [discovery.ids('shop'), discovery.ids('bank')]).toEqual([undefined, ['bank']]);
    });
  });
});
