import type { Dissemination } from '../adaptors/adaptor.js';
import type { Comparison } from '../comparison.js';
import type { NodeContext } from '../context/node-context.js';
import type { PartName, Path, Waypoint, Weights } from '../context/types.js';
import {
  groupOf,
  instanceIdOf,
  type Message,
  metadataOf,
  objectIdIn,
  objectIdOf,
} from '../message.js';
import type { Metadata } from '../metadata.js';
import type { RankResult } from '../rank/result.js';

/** A message as the application sees it. */
export interface MessageInfo {
  readonly id: string;
  readonly group: string;
  readonly objectId: string | undefined;
  readonly instanceId: string | undefined;
  readonly metadata: Metadata;
  /** For `getData`. Undefined if the message has no data. */
  readonly dataId: string | undefined;
  /** For an annotation, the message that it is about. */
  readonly annotatedId: string | undefined;
}

export interface MetadataEvent extends MessageInfo {
  /** The search that brought it, or `loopback` if this node published it. */
  readonly queryId: string | undefined;
}

export interface DataEvent extends MessageInfo {
  readonly data: Buffer;
  /** From 1. Data that is not chunked is chunk 1 of 1. */
  readonly chunk: number;
  readonly totalChunks: number;
}

export interface WithdrawnEvent {
  readonly id: string;
  readonly objectId: string | undefined;
}

export interface SearchEvent {
  readonly queryId: string;
  readonly querier: string;
  readonly group: string | undefined;
  readonly conditions: readonly Comparison[] | undefined;
  readonly type: string | undefined;
  readonly query: Buffer | undefined;
}

export interface MatchEvent extends RankResult {
  readonly id: string;
  readonly peer: string;
  readonly weights: Weights;
}

export interface DSProEvents {
  /** A message for this node. Each id comes once. */
  metadata: [event: MetadataEvent];
  /** Its publisher has cancelled a message that this node's application was told of. */
  withdrawn: [event: WithdrawnEvent];
  /** A chunk has arrived of data that the application has asked for. */
  data: [event: DataEvent];
  /** A node wants more of this node's chunked data than it holds; see `addAdditionalChunk`. */
  chunkRequest: [event: MessageInfo & { readonly held: readonly number[] }];
  /** A message of a group that this node has subscribed to. */
  disseminated: [event: Dissemination & { readonly id: string }];
  newPeer: [event: { readonly nodeId: string; readonly adaptor: string; readonly address: string }];
  deadPeer: [event: { readonly nodeId: string; readonly reason: string }];
  /** Another node, near or far, is following a path that is new to this one. */
  pathRegistered: [
    event: {
      readonly nodeId: string;
      readonly path: Path;
      readonly team: string | undefined;
      readonly mission: string | undefined;
    },
  ];
  positionUpdated: [event: { readonly nodeId: string } & Waypoint];
  /** A search by any node, this one included, for the application to answer if it can. */
  search: [event: SearchEvent];
  /** An answer to one of this node's searches, whether or not the message was here before. */
  searchResult: [event: MessageInfo & { readonly queryId: string }];
  searchReply: [
    event: { readonly queryId: string; readonly responder: string; readonly data: Buffer },
  ];
  /** The matchmaking log, with `instrument` on. */
  match: [event: MatchEvent];
  /** Without a listener, each is a process warning. */
  warning: [message: string];
}

export type Emit = <Name extends keyof DSProEvents>(
  name: Name,
  ...values: DSProEvents[Name]
) => void;

/** Tells the application where another node is going, and where it is. */
export function announcePeer(
  emit: Emit,
  { nodeId, parts }: NodeContext,
  changed: readonly PartName[],
): void {
  const { path, progress, info } = parts;
  if (path && changed.includes('path')) {
    emit('pathRegistered', { nodeId, path, team: info.team, mission: info.mission });
  }
  if (progress.position && changed.includes('progress')) {
    emit('positionUpdated', { nodeId, ...progress.position });
  }
}

export function withdrawalOf({ id, object }: Pick<Message, 'id' | 'object'>): WithdrawnEvent {
  return { id, objectId: object && objectIdIn(object) };
}

export function infoOf(message: Message): MessageInfo {
  const { id, metadata, dataId, refersTo } = message;
  return {
    id,
    group: groupOf(id),
    objectId: objectIdOf(metadata),
    instanceId: instanceIdOf(metadata),
    // A copy, so that a listener cannot change what is about to be ranked.
    metadata: metadataOf(message),
    dataId,
    annotatedId: dataId === undefined ? (refersTo ?? undefined) : undefined,
  };
}
