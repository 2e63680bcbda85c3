// Messages to and from rows. A round reads thousands, so each is built in one literal.

import {
  type Custody,
  type Message,
  metadataOf,
  objectNameOf,
  type Publication,
  Standing,
} from '../message.js';

export const PUBLICATION_COLUMNS = 'id, epoch, json, refers_to, chunk_total, pedigree, expires_at';

/** Selects what `toMessage` needs, for a statement in raw mode. */
export const SELECT_MESSAGES = `
  SELECT ${PUBLICATION_COLUMNS},
    key, received_at, supplier, standing, is_update, is_delivered, usage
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
];

type Draft = { -readonly [Name in keyof Message]: Message[Name] };

export function toRow(publication: Publication): PublicationRow {
  const { id, epoch, json, refersTo, chunkTotal, pedigree, expiresAt } = publication;
  return [id, epoch, json, refersTo, chunkTotal, pedigree.join(PEDIGREE_SEPARATOR), expiresAt];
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
  ];
  return toMessage(row);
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
    key: row[7],
    receivedAt: row[8],
    supplier: row[9],
    standing: row[10],
    isUpdate: row[11] === 1,
    isDelivered: row[12] === 1,
    usage: row[13],
    dataId: row[4] > 0 ? (row[3] as string) : undefined,
    metadata: {},
    object: undefined,
  };
  message.metadata = metadataOf(message);
  message.object = objectNameOf(message);
  return message;
}
