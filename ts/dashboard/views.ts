// What the node tells its page. Both come from one release, so this is no public format.

export type Place = readonly [latitude: number, longitude: number];
/** One that crosses the 180th meridian runs past ±180. */
export type Extent = readonly [north: number, west: number, south: number, east: number];

export interface NodeView {
  readonly id: string;
  readonly position: Place | null;
  readonly route: readonly Place[];
  /** Metres. */
  readonly usefulDistance: number;
  readonly areas: readonly { readonly name: string; readonly extent: Extent }[];
}

export interface PeerView extends NodeView {
  readonly relays: readonly string[] | null;
  readonly nextHop: string | null;
  readonly queued: number;
}

export interface LinkView {
  readonly nodeId: string;
  readonly adaptor: string;
  readonly address: string;
  /** Sent and no longer in flight, plus received. */
  readonly carriedBytes: number;
  readonly receivedBytes: number;
  readonly inFlight: number;
  readonly requests: number;
  readonly roundTrip: number | null;
  readonly lossRate: number | null;
}

export interface Tiles {
  /** A template with `{z}`, `{x}` and `{y}`. */
  readonly url: string;
  /** Plain text. */
  readonly attribution?: string | undefined;
}

export interface Overview {
  /** Milliseconds on a clock that never steps. */
  readonly time: number;
  readonly self: NodeView;
  readonly store: { readonly messages: number; readonly bytes: number };
  readonly peers: readonly PeerView[];
  readonly links: readonly LinkView[];
  readonly tiles: Tiles | null;
}

/** The node's `MessageState`, whose module the page cannot import. tsc checks that it has them all. */
export type State =
  | 'delivered'
  | 'relayed'
  | 'in-flight'
  | 'queued'
  | 'waiting'
  | 'below-threshold'
  | 'vetoed'
  | 'withdrawn';

export interface Marker {
  readonly id: string;
  readonly name: string;
  readonly state: State;
  readonly total: number;
  readonly extent: Extent | null;
}

export interface MarkerPage {
  readonly markers: readonly Marker[];
  readonly next: number | null;
}

export interface Verdict {
  readonly name: string;
  readonly state: State;
  readonly reason: string;
  readonly total: number;
  readonly threshold: number;
  readonly timeRank: number;
  readonly ranks: readonly {
    readonly name: string;
    readonly value: number | null;
    readonly weight: number;
    readonly basis: string;
  }[];
}
