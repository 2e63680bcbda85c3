import { open } from 'node:fs/promises';
import * as z from 'zod';
import { TRACE_FORMAT } from '../../../mocket/diagnostics/trace.js';
import { CommandError } from '../../errors.js';

const count = z.number().min(0).max(Number.MAX_SAFE_INTEGER);
/** -1 until measured. */
const estimate = count.or(z.literal(-1));
const entrySchema = z.object({ time: count, event: z.string() });
const startSchema = z.object({
  event: z.literal('start'),
  format: z.number(),
  date: z.string(),
  remote: z.string(),
});
const sampleSchema = z.object({
  time: count,
  sentWireByteCount: count,
  receivedByteCount: count,
  lostPacketCount: count,
  retransmittedPacketCount: count,
  congestionWindow: count,
  bytesInFlight: count,
  estimatedRTT: estimate,
  // A trace need not have these: older releases wrote only some of them.
  estimatedBandwidth: estimate.default(-1),
  minimumRTT: estimate.default(-1),
  pacingRate: estimate.default(-1),
  congestionPhase: z.string().optional(),
  limitedBy: z.string().optional(),
});

export type Sample = z.infer<typeof sampleSchema>;

export interface Recording {
  readonly start: z.infer<typeof startSchema>;
  readonly samples: Sample[];
  readonly events: z.infer<typeof entrySchema>[];
  /** Its last line is unfinished, as that of a trace still being written can be. */
  isCutShort: boolean;
}

export async function readTrace(file: string): Promise<Recording> {
  const handle = await open(file);
  let trace: Recording | undefined;
  let number = 0;
  let unfinished = 0;
  const badLine = (at: number): Error => new CommandError(`${file}:${at}: not a line of a trace`);
  try {
    for await (const line of handle.readLines()) {
      number++;
      if (line.trim() === '') continue;
      if (unfinished) throw badLine(unfinished);
      const value = parseJson(line.trim());
      if (!trace) trace = begin(file, value);
      else if (value === undefined) unfinished = number;
      else if (!add(trace, value)) throw badLine(number);
    }
  } finally {
    await handle.close();
  }
  if (!trace || trace.samples.length < 2) {
    throw new CommandError(`${file} has fewer than two samples, so there is nothing to draw`);
  }
  trace.isCutShort = unfinished > 0;
  return trace;
}

function begin(file: string, value: unknown): Recording {
  const { data: start } = startSchema.safeParse(value);
  if (!start) throw new CommandError(`${file} is not a Mockets trace in UTF-8`);
  if (start.format !== TRACE_FORMAT) {
    throw new CommandError(
      `${file} has format ${start.format}; this release reads ${TRACE_FORMAT}`,
    );
  }
  return { start, samples: [], events: [], isCutShort: false };
}

/** Returns whether it was valid. */
function add({ samples, events }: Recording, value: unknown): boolean {
  const { data: entry } = entrySchema.safeParse(value);
  if (!entry || entry.time < (samples.at(-1)?.time ?? 0)) return false;
  if (entry.event !== 'sample') {
    events.push(entry);
    return true;
  }
  const { data: sample } = sampleSchema.safeParse(value);
  if (sample) samples.push(sample);
  return sample !== undefined;
}

function parseJson(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
