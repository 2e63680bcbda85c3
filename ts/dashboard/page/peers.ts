import type { PeerView } from '../views.js';
import { byId, count, element, Rows, setText } from './dom.js';

export class PeerList {
  readonly #rows: Rows<PeerView>;
  #chosen: string | undefined;

  constructor(onChoose: (id: string) => void) {
    this.#rows = new Rows(byId('peers'), (id) => {
      const radio = Object.assign(element('input'), { type: 'radio', name: 'peer' });
      const [queued, way] = [element('span', 'note'), element('span', 'note way')];
      radio.addEventListener('change', () => onChoose(id));
      return {
        root: element('label', '', radio, element('span', 'name', id), queued, way),
        update: (peer) => {
          radio.checked = id === this.#chosen;
          setText(queued, `${count(peer.queued)} queued`);
          setText(way, wayTo(peer));
        },
      };
    });
  }

  show(peers: readonly PeerView[], chosen: string | undefined): void {
    this.#chosen = chosen;
    this.#rows.show(peers);
    byId('no-peers').hidden = peers.length > 0;
  }
}

function wayTo({ relays, nextHop }: PeerView): string {
  if (relays) return relays.length > 0 ? `through ${relays.join(', ')}` : 'linked directly';
  return nextHop ? `out of reach; its messages go to ${nextHop}` : 'out of reach';
}
