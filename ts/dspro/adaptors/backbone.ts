// What hubs need of the service that joins them. Like a link, it moves bytes and knows no meaning.

/** The longest record that `append` must take, and the longest answer that `ask` must carry. */
export const MAX_RECORD_BYTES = 480 * 1024;

export interface Backbone {
  /** Called once. The backbone calls `serve` for each connection, and connects again when it fails. */
  join(hub: BackboneUser): void;
}

export interface BackboneUser {
  /** Works until the session ends. If it rejects, the session is ended. */
  serve(session: BackboneSession): Promise<void>;
  /** Answers another hub's `ask`. With undefined, this hub stays silent. */
  answer(question: Uint8Array, isToAll: boolean): Uint8Array | undefined;
}

export interface BackboneSession {
  /** When the log was made. One with another epoch has lost what the last held. */
  readonly epoch: number;
  /** The position of the last record, as the session began. */
  readonly end: number;
  /** The log's clock less this hub's, by which hubs whose clocks differ agree on expiry. */
  readonly clockOffset?: number | undefined;
  /** Aborted when the session ends. */
  readonly signal: AbortSignal;
  /** Resolves once the log has the record. After a rejection it may have it or not. */
  append(record: Uint8Array): Promise<void>;
  /** Every hub's records after a position, in order, until the session ends. */
  read(after: number): AsyncIterable<{ position: number; record: Uint8Array }>;
  /** Asks one hub or, with null, all. Resolves with the first answer, or undefined if none comes. */
  ask(hub: string | null, question: Uint8Array): Promise<Uint8Array | undefined>;
}
