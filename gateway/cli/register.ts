import type { Command } from 'commander';
import { type RegisterFlags, registrationOf } from './manual-registration.js';
import { CONSUL_OPTION, withAgent } from './with-agent.js';

export function addRegisterCommand(program: Command): void {
  program
    .command('register')
    .description('add an instance of a service to Consul, exposed through the gateway')
    .argument('<name>', "the service's name, such as order-service")
    .argument('<url>', 'where the instance listens; its path is the base path')
    .option('--prefix <path>', 'the public prefix (default: / and the group name)')
    .option('--spec <path>', "the document's path on the instance, v1=/a,v2=/b, or none (default: the usual paths)")
    .option('--health <path>', 'a path on the instance for Consul to check (default: no check)')
    .option(...CONSUL_OPTION)
    .action(register);
}

async function register(name: string, url: string, flags: RegisterFlags & { consul?: string }): Promise<void> {
  const { registration, prefix } = registrationOf(name, url, flags);
  await withAgent(flags.consul, (agent) => agent.register(registration));
  const when = registration.check ? `, once ${registration.check.http} passes its check` : '';
  process.stdout.write(`Registered ${name} as ${registration.id}. The gateway serves it under ${prefix}${when}.\n`);
}
