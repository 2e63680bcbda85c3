// Messages to and from rows. A round reads thousands, so each is built in one literal.

import {
  type Custody,
  type Message,
  metadataOf,
  objectNameOf,
  type Publication,
  Standing,
  subjectOf,
} from '../message.js';
import { importanceOf } from './worth.js';

export const PUBLICATION_COLUMNS = `id, epoch, json, refers_to, chunk_total, pedigree, expires_at,
  created_at, version, is_cancellation`;

/** Selects what `toMessage` needs, for a statement in raw mode. */
export const SELECT_MESSAGES = `
  SELECT ${PUBLICATION_COLUMNS},
    key, received_at, supplier, standing, is_update, is_delivered, usage, importance
  FROM messages`;

/** No node id holds a colon. */
const PEDIGREE_SEPARATOR = ':';

type PublicationRow = [
  id: string,
  epoch: number,
  json: string,
  refersTo: string | null,
  chunkTotal: number,
  pedigree: string,
  expiresAt: number | null,
  createdAt: number,
  version: number,
  isCancellation: number,
];

type Row = [
  ...PublicationRow,
  key: number,
  receivedAt: number,
  supplier: string | null,
  standing: Custody['standing'],
  isUpdate: number,
  isDelivered: number,
  usage: number | null,
  importance: number,
];

export type Draft = { -readonly [Name in keyof Message]: Message[Name] };

export function toRow(publication: Publication): PublicationRow {
  const { id, epoch, json, refersTo, chunkTotal, pedigree, expiresAt } = publication;
  const { createdAt, version, isCancellation } = publication;
  const relays = pedigree.join(PEDIGREE_SEPARATOR);
  return [
    id,
    epoch,
    json,
    refersTo,
    chunkTotal,
    relays,
    expiresAt,
    createdAt,
    version,
    Number(isCancellation),
  ];
}

/** A message that has yet to get its key. */
export function toDraft(
  publication: Publication,
  now: number,
  supplier: string | null,
  isDelivered: boolean,
): Draft {
  const row: Row = [
    ...toRow(publication),
    0,
    now,
    supplier,
    Standing.Live,
    0,
    Number(isDelivered),
    null,
    0,
  ];
  const draft: Draft = toMessage(row);
  draft.importance = importanceOf(draft.metadata);
  return draft;
}

/** What a publication that is not in the store is about. */
export function subjectOfPublication(publication: Publication): string {
  return subjectOf(toDraft(publication, 0, null, false));
}

export function toMessage(raw: unknown): Message {
  const row = raw as Row;
  const message: Draft = {
    id: row[0],
    epoch: row[1],
    json: row[2],
    refersTo: row[3],
    chunkTotal: row[4],
    pedigree: row[5] === '' ? [] : row[5].split(PEDIGREE_SEPARATOR),
    expiresAt: row[6],
    createdAt: row[7],
    version: row[8],
    isCancellation: row[9] === 1,
    key: row[10],
    receivedAt: row[11],
    supplier: row[12],
    standing: row[13],
    isUpdate: row[14] === 1,
    isDelivered: row[15] === 1,
    usage: row[16],
    importance: row[17],
    dataId: row[4] > 0 ? (row[3] as string) : undefined,
    metadata: {},
    object: undefined,
  };
  message.metadata = metadataOf(message);
  message.object = objectNameOf(message);
  return message;
}
