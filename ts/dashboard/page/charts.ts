// The last minute of a link.

import { formatPercent, formatRate, rateOf, roundUp } from '../../units.js';
import type { LinkView, Overview } from '../views.js';
import { ACCENT, byId, clearedContext, count, element, FONT, MUTED, setText } from './dom.js';

const SPAN = 60_000;
/** Goodput moves a whole message at a time, so it is taken over a few samples. */
const SMOOTHING = 3;
/** Samples further apart than this are not joined. */
const MAX_GAP = 12_000;

/** A link that waits for an answer and has brought nothing for this long may be down. */
const LONG_SILENCE = 4000;

interface Sample extends LinkView {
  readonly time: number;
  readonly goodput: number | null;
}

type Figure = 'goodput' | 'roundTrip' | 'lossRate';

export class LinkCharts {
  readonly #histories = new Map<string, Sample[]>();
  readonly #charts = [
    new Chart('Goodput', 'goodput', formatRate, 1000),
    new Chart('Round trip', 'roundTrip', (value) => `${Number(value.toPrecision(3))} ms`, 1),
    new Chart('Loss', 'lossRate', formatPercent, 0.01),
  ];

  record({ time, links }: Overview): void {
    for (const [id, history] of this.#histories) {
      const recent = history.filter((sample) => sample.time <= time && sample.time > time - SPAN);
      if (recent.length > 0) this.#histories.set(id, recent);
      else this.#histories.delete(id);
    }
    for (const link of links) {
      const history = this.#histories.get(link.nodeId) ?? [];
      // A new link to the same node counts from 0 again.
      const before = history.slice(-SMOOTHING).find(({ address }) => address === link.address);
      const goodput = before
        ? rateOf(Math.max(link.carriedBytes - before.carriedBytes, 0), (time - before.time) / 1000)
        : null;
      this.#histories.set(link.nodeId, [...history, { ...link, time, goodput }]);
    }
  }

  /** Shows the link that a peer's messages take. */
  show({ time, links, peers }: Overview, peer: string | undefined): void {
    const hop = peers.find(({ id }) => id === peer)?.nextHop ?? peer;
    const link = links.find(({ nodeId }) => nodeId === hop);
    setText(byId('link-title'), hop ? `Link to ${hop}` : 'Link');
    setText(byId('link'), link ? describe(link) : 'There is no link now.');
    const history = this.#histories.get(hop ?? '') ?? [];
    setText(byId('silence'), link ? describeSilence(link, history, time) : '');
    for (const chart of this.#charts) chart.draw(history, time);
  }
}

function describe({ adaptor, address, inFlight, requests }: LinkView): string {
  return `${adaptor} ${address}\n${count(inFlight)} in flight, ${count(requests, 'request')} waiting`;
}

function describeSilence(link: LinkView, history: readonly Sample[], now: number): string {
  const since = history.find(
    (then) => then.inFlight > 0 && then.receivedBytes === link.receivedBytes,
  );
  const silence = now - (since?.time ?? now);
  if (link.inFlight === 0 || silence < LONG_SILENCE) return '';
  return `No answer for at least ${Math.floor(silence / 1000)} s`;
}

class Chart {
  readonly #figure: Figure;
  readonly #format: (value: number) => string;
  readonly #leastScale: number;
  readonly #value = element('strong');
  readonly #canvas = element('canvas');

  constructor(
    title: string,
    figure: Figure,
    format: (value: number) => string,
    leastScale: number,
  ) {
    this.#figure = figure;
    this.#format = format;
    this.#leastScale = leastScale;
    const caption = element('figcaption', '', element('span', '', title), this.#value);
    byId('charts').append(element('figure', '', caption, this.#canvas));
  }

  draw(history: readonly Sample[], now: number): void {
    const points = history.flatMap(({ time, [this.#figure]: value }) =>
      value === null ? [] : [{ time, value }],
    );
    const latest = points.at(-1);
    setText(this.#value, latest?.time === now ? this.#format(latest.value) : '–');

    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const context = clearedContext(this.#canvas, width, height);
    const scale = roundUp(Math.max(this.#leastScale, ...points.map(({ value }) => value)));
    const [top, bottom] = [15, height - 1];
    const x = (time: number): number => width * (1 - (now - time) / SPAN);
    const y = (value: number): number => bottom - ((bottom - top) * value) / scale;
    context.fillStyle = '#f3f5f8';
    context.fillRect(0, top, width, height - top);
    context.fillStyle = MUTED;
    context.font = `11px ${FONT}`;
    context.fillText(`0 to ${this.#format(scale)}, last minute`, 0, top - 4);
    context.strokeStyle = ACCENT;
    context.lineWidth = 1.5;
    context.lineJoin = 'round';
    let previous = Number.NEGATIVE_INFINITY;
    for (const { time, value } of points) {
      if (time - previous > MAX_GAP) context.moveTo(x(time), y(value));
      else context.lineTo(x(time), y(value));
      previous = time;
    }
    context.stroke();
    context.fillStyle = ACCENT;
    if (latest) context.fillRect(x(latest.time) - 4, y(latest.value) - 2, 4, 4);
  }
}
