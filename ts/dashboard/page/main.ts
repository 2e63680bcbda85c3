// What is chosen, and the three questions that the page keeps asking the node.

import { formatBytes } from '../../units.js';
import type { Overview } from '../views.js';
import { fetchMarkers, fetchOverview, fetchQueue, fetchVerdict } from './api.js';
import { LinkCharts } from './charts.js';
import { byId, count, setText } from './dom.js';
import { Explanation } from './explanation.js';
import { MapView } from './map.js';
import { MessageList } from './message-list.js';
import { PeerList } from './peers.js';
import { Poll } from './poll.js';

let overview: Overview | undefined;
let lastContact: Date | undefined;
/** The user's choice. Until there is one, or if that peer is forgotten, the page picks. */
let preferred: string | undefined;
let peer: string | undefined;
let selected: string | undefined;

const map = new MapView(select);
const charts = new LinkCharts();
const explanation = new Explanation(() => select(undefined));
const list = new MessageList({ onSelect: select, onFiltered: (shown) => map.showMarkers(shown) });
const peers = new PeerList((id) => {
  preferred = id;
  if (overview) showOverview(overview);
});

const overviews = new Poll(async () => {
  overview = await fetchOverview();
  lastContact = new Date();
  showContact('live', 'Live');
  charts.record(overview);
  showOverview(overview);
}, showLoss);

const messages = new Poll(async () => {
  const asked = peer;
  const [markers, queue] = asked ? await Promise.all([fetchMarkers(asked), fetchQueue(asked)]) : [];
  if (asked === peer) list.show(peer, markers ?? [], queue ?? [], overview?.store.messages ?? 0);
}, showLoss);

const verdicts = new Poll(async () => {
  const [asked, id] = [peer, selected];
  if (!asked || !id) return;
  const verdict = await fetchVerdict(asked, id);
  if (asked === peer && id === selected) explanation.show(asked, id, verdict);
}, showLoss);

addEventListener('resize', () => overview && charts.show(overview, peer));
overviews.now();
messages.now();

function showOverview(now: Overview): void {
  const before = peer;
  const sorted = now.peers.toSorted((a, b) => a.id.localeCompare(b.id));
  const wanted = sorted.find(({ id }) => id === preferred);
  peer = (wanted ?? sorted.find(({ route }) => route.length > 1) ?? sorted[0])?.id;
  document.title = `${now.self.id} · DSPro`;
  setText(byId('node'), now.self.id);
  setText(
    byId('store'),
    `${count(now.store.messages, 'message')}, ${formatBytes(now.store.bytes)}`,
  );
  peers.show(sorted, peer);
  charts.show(now, peer);
  map.showNodes(now, peer);
  if (peer === before) return;
  list.show(peer, [], [], 0);
  messages.now();
  verdicts.now();
}

function select(id: string | undefined): void {
  selected = id;
  map.select(id);
  if (id) verdicts.now();
  else explanation.close();
}

function showLoss(error: unknown): void {
  console.warn(error);
  const since = lastContact ? `This is how it was at ${lastContact.toLocaleTimeString()}. ` : '';
  showContact('lost', `Lost the node. ${since}Retrying…`);
}

function showContact(state: 'live' | 'lost', text: string): void {
  document.body.className = state;
  setText(byId('contact'), text);
}
