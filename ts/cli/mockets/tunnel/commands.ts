import { Command } from 'commander';
import { interruptibly } from '../../run.js';
import { type Local, parseLocal, parseRemote, type Remote } from '../addresses.js';
import { withExamples } from '../examples.js';
import { type ConnectionFlags, withClientFlags, withServerFlags } from '../flags.js';

export interface TunnelFlags extends ConnectionFlags {
  readonly listen: Local;
  readonly to: Remote;
}

const SERVER_EXAMPLE = 'mockets tunnel server --listen 7000 --to localhost:80';
const CLIENT_EXAMPLE = 'mockets tunnel client --listen 8080 --to ship:7000';

export function tunnelCommand(): Command {
  const server = new Command('server')
    .summary('Mockets in, TCP out')
    .description("Join each connection from a tunnel's clients to one TCP server.")
    .requiredOption('-l, --listen <[host:]port>', 'UDP; with no host, every address', parseLocal)
    .requiredOption('-t, --to <host:port>', 'the TCP server', parseRemote)
    .action(async (flags: TunnelFlags) => {
      const { runServer } = await import('./server.js');
      await interruptibly((signal) => runServer(flags, signal));
    });
  const client = new Command('client')
    .summary('TCP in, Mockets out')
    .description('Carry TCP connections to a tunnel server, and reconnect whenever it is lost.')
    .requiredOption('-l, --listen <[host:]port>', 'TCP; with no host, 127.0.0.1', parseLocal)
    .requiredOption('-t, --to <host:port>', 'the tunnel server', parseRemote)
    .action(async (flags: TunnelFlags) => {
      const { runClient } = await import('./client.js');
      await interruptibly((signal) => runClient(flags, signal));
    });
  const tunnel = new Command('tunnel')
    .summary('carry TCP connections to one fixed target')
    .description('Carry many TCP connections over one Mockets connection, to one fixed target.')
    .addCommand(withExamples(withServerFlags(server), [SERVER_EXAMPLE]))
    .addCommand(withExamples(withClientFlags(client), [CLIENT_EXAMPLE]));
  return withExamples(tunnel, [SERVER_EXAMPLE, CLIENT_EXAMPLE, 'curl http://localhost:8080/']);
}
