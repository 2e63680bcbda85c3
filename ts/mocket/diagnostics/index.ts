import { traceAllInto } from './trace.js';

export type { DiagnosticEvents } from './events.js';
export { Metrics, type MetricsOptions } from './metrics.js';
export { Trace, type TraceOptions } from './trace.js';

if (process.env.MOCKETS_TRACE) traceAllInto(process.env.MOCKETS_TRACE);
