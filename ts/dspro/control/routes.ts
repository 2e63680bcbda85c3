// The control interface's operations. docs/dspro-nodes.md lists them.

import { PROMETHEUS_TYPE } from '../../mocket/diagnostics/prometheus.js';
import type { Path, Waypoint } from '../context/types.js';
import type { NewMessage } from '../node/arguments.js';
import type { DSPro } from '../node/dspro.js';
import { Content } from './content.js';
import { metricsOf } from './metrics.js';

interface Call {
  readonly node: DSPro;
  /** The path's parameters, decoded. */
  readonly values: readonly string[];
  readonly query: URLSearchParams;
  readonly body: Record<string, unknown>;
  /** Aborted if the client leaves. */
  readonly signal: AbortSignal;
}

/** `*` is a parameter. The answer is JSON, unless it is a Buffer or a `Content`. */
export type Routes = Readonly<Record<string, (call: Call) => unknown>>;

export const ROUTES: Routes = {
  'GET /metrics': ({ node }) => new Content(PROMETHEUS_TYPE, metricsOf(node.getStatus())),

  'GET /v1/status': ({ node }) => node.getStatus(),

  'GET /v1/peers/*/queue': ({ node, values: [peer = ''], query }) =>
    node.getQueue(peer, numberIn(query, 'limit')),

  'GET /v1/peers/*/messages': ({ node, values: [peer = ''], query }) =>
    node.getMessageStates(peer, {
      limit: numberIn(query, 'limit'),
      cursor: numberIn(query, 'cursor'),
    }),

  'GET /v1/peers/*/messages/*': ({ node, values: [peer = '', id = ''] }) => node.explain(id, peer),

  'GET /v1/data/*': ({ node, values: [id = ''], query, signal }) =>
    node.getData(id, { timeout: numberIn(query, 'timeout'), signal }),

  'POST /v1/messages': async ({ node, body: { data = '', ...header } }) => {
    const bytes = typeof data === 'string' ? Buffer.from(data, 'base64') : undefined;
    // The decoder skips what it does not know, which would lose data without a word.
    if (bytes?.toString('base64') !== data) throw new TypeError('data must be text in base64');
    const id = await node.addMessage({ ...header, data: bytes } as NewMessage);
    const stored = node.getMetadata(id);
    const warnings = node.checkMetadata(stored?.metadata ?? (header.metadata as object));
    return { id, dataId: stored?.dataId, ...(warnings.length > 0 && { warnings }) };
  },

  'PUT /v1/not-useful/*': async ({ node, values: [id = ''] }) => ({
    counted: await node.notUseful(id),
  }),

  'PUT /v1/position': ({ node: { context }, body }) => {
    context.setCurrentPosition(body as unknown as Waypoint);
    return context.parts.progress;
  },

  'PUT /v1/route': ({ node: { context }, body }) => {
    context.registerPath(body as unknown as Path);
    context.setCurrentPath(body.id as string);
    return context.parts.progress;
  },
};

export function numberIn(query: URLSearchParams, name: string): number | undefined {
  return query.has(name) ? Number(query.get(name)) : undefined;
}
