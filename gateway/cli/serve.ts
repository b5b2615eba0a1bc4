import type { Command } from 'commander';
import { stopRequested } from '../common/signals.js';
import { tuneV8 } from '../common/v8-tuning.js';
import type { Flags } from '../config/load.js';
import { exitDespiteUnreadOutput, tolerateLostOutput } from './output.js';

export function withGatewayFlags(command: Command): Command {
  return command
    .option('--config <file>', 'settings file (YAML)')
    .option('--host <host>', 'address to listen on (default: 127.0.0.1)')
    .option('--port <port>', 'public port (default: 8080)')
    .option('--admin-port <port>', 'port of the status page and metrics (default: 8081)')
    .option('--consul <url>', 'Consul agent, or several with commas (default: http://127.0.0.1:8500)')
    .option('--data-dir <directory>', 'where API history and the traffic record are kept (default: in memory)')
    .option('--workers <count>', 'processes that carry traffic (default: 1)');
}

/** The flags of a command that runs the gateway, and the set-up of its process. */
export function asGatewayCommand(command: Command): Command {
  return withGatewayFlags(command)
    .hook('preAction', tuneV8)
    .hook('preAction', tolerateLostOutput)
    .hook('postAction', exitDespiteUnreadOutput);
}

export function addServeCommand(program: Command): void {
  asGatewayCommand(program.command('serve').description('run the gateway')).action(async (flags: Flags) => {
    const stopping = stopRequested();
    const { gatewayFrom } = await import('../gateway.js');
    const gateway = gatewayFrom({ flags, env: process.env });
    await gateway.start();
    await stopping;
    await gateway.stop();
  });
}
