import { type Custody, describe, type Message, type Publication } from '../message.js';

/** Selects what `toMessage` needs, for a statement in raw mode. */
export const SELECT_MESSAGES = `
  SELECT messages.key, id, epoch, json, refers_to, chunk_total, pedigree, expires_at, received_at,
    supplier, standing, is_update, is_delivered, usage
  FROM messages`;

type Flag = 0 | 1;

type Row = [
  key: number,
  id: string,
  epoch: number,
  json: string,
  refersTo: string | null,
  chunkTotal: number,
  pedigree: string,
  expiresAt: number | null,
  receivedAt: number,
  supplier: string | null,
  standing: Custody['standing'],
  isUpdate: Flag,
  isDelivered: Flag,
  usage: number | null,
];

/** No node id holds a colon. */
export const PEDIGREE_SEPARATOR = ':';

export function toMessage(raw: unknown): Message {
  const row = raw as Row;
  const publication: Publication = {
    id: row[1],
    epoch: row[2],
    json: row[3],
    refersTo: row[4],
    chunkTotal: row[5],
    pedigree: row[6] === '' ? [] : row[6].split(PEDIGREE_SEPARATOR),
    expiresAt: row[7],
  };
  const custody: Custody = {
    key: row[0],
    receivedAt: row[8],
    supplier: row[9],
    standing: row[10],
    isUpdate: row[11] === 1,
    isDelivered: row[12] === 1,
    usage: row[13],
  };
  return Object.assign(publication, custody, describe(publication, row[8], row[13]));
}
