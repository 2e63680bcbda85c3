// Prometheus's text format, version 0.0.4.

export const PROMETHEUS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

export type Labels = Readonly<Record<string, string | number>>;

/** One metric, and how to read it from each thing that has it. Undefined leaves a sample out. */
export type Metric<Subject> = readonly [
  name: string,
  help: string,
  read: (subject: Subject) => number | undefined,
];

/** A name that ends in `_total` is a counter, and any other a gauge. */
export function formatMetrics<Subject>(
  prefix: string,
  metrics: readonly Metric<Subject>[],
  subjects: readonly (readonly [Labels, Subject])[],
): string {
  const labelled = subjects.map(([labels, subject]) => [formatLabels(labels), subject] as const);
  let text = '';
  for (const [suffix, help, read] of metrics) {
    const name = `${prefix}_${suffix}`;
    text += `# HELP ${name} ${help}\n`;
    text += `# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`;
    for (const [labels, subject] of labelled) {
      const value = read(subject);
      if (value !== undefined) text += `${name}${labels} ${value}\n`;
    }
  }
  return text;
}

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => {
    return `${name}="${String(value).replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  });
  return pairs.length > 0 ? `{${pairs.join()}}` : '';
}
