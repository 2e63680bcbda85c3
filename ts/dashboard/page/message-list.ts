// The messages as text: the legend that filters them, a search, and the head of the queue.

import type { Marker } from '../views.js';
import { MAX_MARKERS } from './api.js';
import { byId, count, element, type Row, Rows, setText } from './dom.js';
import { LOOKS, type Look, STATES, symbolOf } from './states.js';

const MAX_ROWS = 100;

export interface ListListener {
  onSelect(id: string): void;
  /** With the messages that pass the filters. */
  onFiltered(markers: readonly Marker[]): void;
}

export class MessageList {
  readonly #listener: ListListener;
  readonly #search = byId<HTMLInputElement>('search');
  readonly #hidden = new Set<Look>();
  readonly #tallies = new Map(LOOKS.map((look) => [look, this.#addToLegend(look)]));
  readonly #rows = new Rows<Marker>(byId('list'), (id) => this.#makeRow(id));
  readonly #queue = new Rows<Marker>(byId('queue'), (id) => this.#makeRow(id));
  #markers: readonly Marker[] = [];
  #stored = 0;

  constructor(listener: ListListener) {
    this.#listener = listener;
    this.#search.addEventListener('input', () => this.#filter());
  }

  /** `stored` is how many messages the node has, which can be more than were fetched. */
  show(
    peer: string | undefined,
    markers: readonly Marker[],
    queue: readonly string[],
    stored: number,
  ): void {
    this.#markers = markers;
    this.#stored = stored;
    setText(byId('messages-title'), peer ? `Messages for ${peer}` : 'Messages');
    for (const [look, tally] of this.#tallies) {
      setText(tally, count(markers.filter(({ state }) => STATES[state].look === look).length));
    }
    const queued = queue.flatMap((id) => markers.find((marker) => marker.id === id) ?? []);
    this.#queue.show(queued);
    byId('no-queue').hidden = queue.length > 0;
    this.#filter();
  }

  #filter(): void {
    const wanted = this.#search.value.trim().toLowerCase();
    const passing = this.#markers.filter(
      ({ id, name, state }) =>
        !this.#hidden.has(STATES[state].look) &&
        (!wanted || name.toLowerCase().includes(wanted) || id.toLowerCase().includes(wanted)),
    );
    this.#rows.show(passing.slice(0, MAX_ROWS));
    setText(byId('list-note'), this.#noteOn(passing.length));
    this.#listener.onFiltered(passing);
  }

  #noteOn(passing: number): string {
    const fetched = this.#markers.length;
    return [
      passing === 0 && 'No messages to show.',
      passing > MAX_ROWS && `The newest ${MAX_ROWS} of ${count(passing)}. Search for the others.`,
      fetched >= MAX_MARKERS &&
        this.#stored > fetched &&
        `Only the newest ${count(fetched)} of the node's ${count(this.#stored)} are loaded.`,
    ]
      .filter(Boolean)
      .join(' ');
  }

  #addToLegend(look: Look): HTMLElement {
    const tally = element('strong', '', '0');
    const button = element(
      'button',
      '',
      symbolOf(look),
      element('span', 'name', look.label),
      tally,
    );
    button.ariaPressed = 'true';
    button.addEventListener('click', () => {
      if (!this.#hidden.delete(look)) this.#hidden.add(look);
      button.ariaPressed = String(!this.#hidden.has(look));
      this.#filter();
    });
    byId('legend').append(button);
    return tally;
  }

  #makeRow(id: string): Row<Marker> {
    const [name, rank] = [element('span', 'name'), element('span', 'note')];
    const button = element('button');
    let shown: Look | undefined;
    button.addEventListener('click', () => this.#listener.onSelect(id));
    return {
      root: element('li', '', button),
      update(marker) {
        const { look } = STATES[marker.state];
        if (look !== shown) button.replaceChildren(symbolOf(look), name, rank);
        shown = look;
        setText(name, marker.name);
        setText(rank, marker.state === 'vetoed' ? '' : marker.total.toFixed(1));
        button.ariaLabel = `${marker.name}: ${look.label}`;
      },
    };
  }
}
