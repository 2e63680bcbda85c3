// Why a message has or has not gone to a peer. While it is open it takes the list's place.

import type { Verdict } from '../views.js';
import { byId, element, setText } from './dom.js';
import { STATES, symbolOf } from './states.js';

type Rank = Verdict['ranks'][number];

export class Explanation {
  readonly #root = byId('explanation');
  readonly #list = byId('messages');
  #opener: HTMLElement | null = null;
  /** What is on show, so that an equal answer disturbs no selection of text. */
  #shown = '';

  constructor(onClose: () => void) {
    byId('back').addEventListener('click', onClose);
    addEventListener('keydown', ({ key }) => {
      if (key === 'Escape' && !this.#root.hidden) onClose();
    });
  }

  /** With no verdict, it says that the message has gone. */
  show(peer: string, id: string, verdict: Verdict | undefined): void {
    const content = JSON.stringify([peer, id, verdict]);
    if (content === this.#shown) return;
    this.#shown = content;
    setText(byId('subject'), verdict?.name ?? 'Not here');
    setText(byId('subject-id'), id);
    byId('workings').hidden = !verdict;
    if (verdict) this.#fill(peer, verdict);
    else {
      byId('state').replaceChildren();
      setText(byId('reason'), 'The node no longer has this message, or no longer knows the peer.');
    }
    if (!this.#root.hidden) return;
    this.#opener = document.activeElement as HTMLElement | null;
    this.#list.hidden = true;
    this.#root.hidden = false;
    this.#root.focus();
  }

  close(): void {
    this.#shown = '';
    this.#root.hidden = true;
    this.#list.hidden = false;
    (this.#opener?.isConnected ? this.#opener : byId('search')).focus();
  }

  #fill(peer: string, { state, reason, total, threshold, timeRank, ranks }: Verdict): void {
    const { look, words } = STATES[state];
    byId('state').replaceChildren(symbolOf(look), words(peer));
    setText(byId('reason'), `As it ranks now, ${reason}.`);
    setText(byId('total'), total.toFixed(2));
    setText(byId('threshold'), threshold.toFixed(2));
    setText(byId('time-rank'), timeRank.toFixed(2));
    const ordered = [...ranks.filter(counts), ...ranks.filter((rank) => !counts(rank))];
    byId('ranks').replaceChildren(...ordered.map(rowOf));
  }
}

function counts({ value, weight }: Rank): boolean {
  return value !== null && weight > 0;
}

function rowOf(rank: Rank): HTMLElement {
  const { name, value, weight, basis } = rank;
  const heading = element('th', '', name, element('div', 'note', basis));
  heading.scope = 'row';
  return element(
    'tr',
    counts(rank) ? '' : 'unused',
    heading,
    element('td', '', value?.toFixed(2) ?? '–'),
    element('td', '', String(weight)),
  );
}
