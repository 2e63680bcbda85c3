// The flags and the address of the dashboard, for the commands that serve one.

import { type Command, InvalidArgumentError, Option } from 'commander';
import { originOfTiles } from '../../dashboard/files.js';
import { type ControlOptions, ControlServer, type DSPro } from '../../dspro/index.js';
import { messageOf } from '../../mocket/errors.js';
import { blameArguments } from '../errors.js';
import type { Control } from './control-file.js';

export interface DashboardFlags {
  readonly controlPort: number;
  readonly dashboard?: boolean;
  readonly tiles?: string;
  readonly tileAttribution?: string;
}

export function withTileFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--tiles <url>', "the dashboard's map, as https://host/{z}/{x}/{y}.png")
        .argParser(parseTileUrl)
        .implies({ dashboard: true }),
    )
    .option('--tile-attribution <text>', "the credit that the tiles' owner asks for");
}

export function serveControl(node: DSPro, flags: DashboardFlags): Promise<ControlServer> {
  const { controlPort, dashboard, tiles: url, tileAttribution: attribution } = flags;
  const options: ControlOptions = {
    token: process.env.DSPRO_CONTROL_TOKEN || undefined,
    dashboard,
    tiles: url === undefined ? undefined : { url, attribution },
  };
  return ControlServer.listen(node, controlPort, options).catch(blameArguments);
}

/** Only a terminal is shown the token, since any other output may be a log. */
export function dashboardLine({ url, token }: Control, controlFile: string): string {
  return process.stdout.isTTY
    ? `Dashboard: ${url}/#token=${token}`
    : `Dashboard: ${url}/ (its token is in ${controlFile})`;
}

function parseTileUrl(text: string): string {
  try {
    originOfTiles(text);
    return text;
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}
