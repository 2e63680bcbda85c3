// A node's state, cut down to what the dashboard's page draws.

import type {
  Extent,
  MarkerPage,
  NodeView,
  Overview,
  Place,
  Tiles,
  Verdict,
} from '../../dashboard/views.js';
import type { ContextParts } from '../context/types.js';
import type { Point } from '../geo/point.js';
import { knownText, type Metadata, withUsualNames } from '../metadata.js';
import type { DSPro } from '../node/dspro.js';
import type { MessageInfo } from '../node/events.js';
import { extentOf } from '../rank/extent.js';
import { REASONS } from '../rank/result.js';
import { RULES } from '../rank/rules.js';
import { numberIn, type Routes } from './routes.js';

const PAGE_SIZE = 2500;
/** A peer chooses these texts, and could make each as long as its metadata. */
const MAX_TEXT = 200;

export function dashboardRoutes(tiles: Tiles | undefined): Routes {
  return {
    'GET /dashboard/overview': ({ node }) => overviewOf(node, tiles),

    'GET /dashboard/peers/*/markers': async ({
      node,
      values: [peer = ''],
      query,
    }): Promise<MarkerPage> => {
      const cursor = numberIn(query, 'cursor');
      const { messages, next } = await node.getMessageStates(peer, { limit: PAGE_SIZE, cursor });
      const markers = messages.map((message) => {
        const { id, state, total, metadata } = message;
        return { id, name: nameOf(message), state, total, extent: extentIn(metadata) };
      });
      return { markers, next };
    },

    'GET /dashboard/peers/*/verdicts/*': ({ node, values: [peer = '', id = ''] }): Verdict => {
      const explanation = node.explain(id, peer);
      const { state, total, threshold, timeRank, reason, rule } = explanation;
      const ranks = explanation.ranks.map((rank) => ({ ...rank, basis: shorten(rank.basis) }));
      const name = nameOf(explanation);
      return {
        name,
        state,
        reason: rule ? RULES[rule] : REASONS[reason],
        total,
        threshold,
        timeRank,
        ranks,
      };
    },
  };
}

function overviewOf(node: DSPro, tiles: Tiles | undefined): Overview {
  const { nodeId, context, store, peers, links } = node.getStatus();
  return {
    time: performance.now(),
    self: viewOf(nodeId, context),
    store,
    peers: peers.map((peer) => {
      const { relays, nextHop, queued } = peer;
      return { ...viewOf(peer.nodeId, peer.context), relays, nextHop, queued };
    }),
    links: links.map((link) => ({
      nodeId: link.nodeId,
      adaptor: link.adaptor,
      address: link.address,
      carriedBytes: link.sentBytes - link.inFlight.bytes + link.receivedBytes,
      receivedBytes: link.receivedBytes,
      inFlight: link.inFlight.count,
      requests: link.requests,
      roundTrip: link.roundTrip ?? null,
      lossRate: link.lossRate ?? null,
    })),
    tiles: tiles ?? null,
  };
}

function viewOf(id: string, { progress, path, preferences, areas }: ContextParts): NodeView {
  return {
    id,
    position: progress.position ? placeOf(progress.position) : null,
    route: path?.waypoints.map(placeOf) ?? [],
    usefulDistance: preferences.usefulDistance,
    areas: areas.flatMap((area) => {
      const extent = extentIn({ ...area });
      return extent ? [{ name: shorten(area.name), extent }] : [];
    }),
  };
}

function placeOf({ latitude, longitude }: Point): Place {
  return [latitude, longitude];
}

function extentIn(metadata: Metadata): Extent | null {
  const box = extentOf(withUsualNames(metadata));
  return box ? [box.north, box.west, box.south, box.east] : null;
}

function nameOf({ id, metadata }: MessageInfo): string {
  return shorten(knownText(withUsualNames(metadata).dataName) ?? id);
}

function shorten(text: string): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text;
}
