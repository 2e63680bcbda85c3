import { once } from 'node:events';
import { Command } from 'commander';
import { DSPro, loadConfig, REASONS } from '../../dspro/index.js';
import { knownText } from '../../dspro/metadata.js';
import { formatAddress } from '../../mocket/address.js';
import { CommandError, isBadArgument } from '../errors.js';
import { wholeNumber } from '../numbers.js';
import { print, printJson, printWarnings } from '../output.js';
import { interruptibly } from '../run.js';
import { type ControlFlags, controlFileOf, writeControlFile } from './control-file.js';
import { type DashboardFlags, dashboardLine, serveControl, withTileFlags } from './dashboard.js';
import { type CommonOptions, withCommonOptions } from './options.js';

interface RunOptions extends CommonOptions, ControlFlags, DashboardFlags {
  readonly config: string;
  readonly logMatches?: boolean;
}

/** Prints an event, for people or as a line of JSON. */
type Log = (event: string, details: object, line: string) => void;

export function runCommand(): Command {
  const command = withCommonOptions(new Command('run'))
    .description('run a node, and print what happens to it')
    .requiredOption('-c, --config <file>', "the node's properties file")
    .option('--control-file <file>', 'where to leave the control token (default: <config>.control)')
    .option('--control-port <port>', 'of the control interface on loopback', wholeNumber(65_535), 0)
    .option('--log-matches', 'print each decision of the matchmaker too')
    .option('--dashboard', 'serve a map of the peers and messages, with the control interface');
  return withTileFlags(command).action((options: RunOptions) =>
    interruptibly((signal) => runNode(options, signal)),
  );
}

async function runNode(options: RunOptions, signal: AbortSignal): Promise<void> {
  const log: Log = (event, details, line) =>
    options.json ? printJson({ event, ...details }, 0) : print([line]);
  const node = await start(options);
  try {
    watch(node, log, options);
    const control = await serveControl(node, options);
    try {
      const removeControlFile = writeControlFile(controlFileOf(options), control);
      const { nodeId, addresses } = node;
      const places = Object.entries(addresses).flatMap(([adaptor, endpoints]) =>
        endpoints.map(({ host, port }) => `${adaptor} ${formatAddress(host, port)}`),
      );
      const line = `${nodeId} is running: ${[...places, `control ${control.url}`].join(', ')}`;
      log('ready', { nodeId, addresses, control: control.url }, line);
      if (options.dashboard) {
        log(
          'dashboard',
          { url: `${control.url}/` },
          dashboardLine(control, controlFileOf(options)),
        );
      }
      if (!signal.aborted) await once(signal, 'abort');
      removeControlFile();
    } finally {
      await control.close();
    }
  } finally {
    await node.close();
  }
}

async function start(options: RunOptions): Promise<DSPro> {
  const config = await loadConfig(options.config, options);
  printWarnings(config.warnings);
  if (options.logMatches && !config.instrument) {
    printWarnings(['--log-matches has no effect, because aci.dspro.instrument is off']);
  }
  return DSPro.start(config, { passphrase: process.env.DSPRO_PASSPHRASE }).catch((error) => {
    // Settings that are each valid can still be wrong together.
    throw isBadArgument(error) ? new CommandError(`${options.config}: ${error.message}`) : error;
  });
}

function watch(node: DSPro, log: Log, { logMatches }: RunOptions): void {
  node.on('warning', (message) => printWarnings([message]));
  node.on('newPeer', (event) => {
    log('newPeer', event, `${event.nodeId} is linked, over ${event.adaptor} at ${event.address}`);
  });
  node.on('deadPeer', (event) =>
    log('deadPeer', event, `${event.nodeId} is lost: ${event.reason}`),
  );
  node.on('metadata', (event) => {
    const verb = event.queryId === 'loopback' ? 'published' : 'received';
    log(
      'metadata',
      event,
      `${verb} ${event.id} ${knownText(event.metadata.dataName) ?? ''}`.trim(),
    );
  });
  node.on('withdrawn', (event) => log('withdrawn', event, `withdrawn ${event.id}`));
  if (!logMatches) return;
  node.on('match', (event) => {
    const { id, peer, matched, total, reason } = event;
    const verdict = matched ? 'matches' : 'does not match';
    log('match', event, `${id} ${verdict} ${peer} at ${total.toFixed(2)}: ${REASONS[reason]}`);
  });
}
