import type { Marker, MarkerPage, Overview, Verdict } from '../views.js';
import { currentToken, discardToken } from './session.js';

const TIMEOUT = 5000;
/** Beyond these, the oldest messages are left off the map. */
export const MAX_MARKERS = 20_000;
const QUEUE_LENGTH = 5;

export function fetchOverview(): Promise<Overview> {
  return get<Overview>('/dashboard/overview') as Promise<Overview>;
}

export async function fetchMarkers(peer: string): Promise<Marker[]> {
  const markers: Marker[] = [];
  let query = '';
  while (markers.length < MAX_MARKERS) {
    const page = await get<MarkerPage>(
      `/dashboard/peers/${encodeURIComponent(peer)}/markers${query}`,
    );
    markers.push(...(page?.markers ?? []));
    if (!page?.next) break;
    query = `?cursor=${page.next}`;
  }
  return markers;
}

export async function fetchQueue(peer: string): Promise<string[]> {
  const path = `/v1/peers/${encodeURIComponent(peer)}/queue?limit=${QUEUE_LENGTH}`;
  return (await get<{ id: string }[]>(path))?.map(({ id }) => id) ?? [];
}

export function fetchVerdict(peer: string, id: string): Promise<Verdict | undefined> {
  return get(`/dashboard/peers/${encodeURIComponent(peer)}/verdicts/${encodeURIComponent(id)}`);
}

/** Undefined for a peer or a message that the node no longer has. */
async function get<Answer>(path: string): Promise<Answer | undefined> {
  const token = await currentToken();
  const response = await fetch(path, {
    headers: { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(TIMEOUT),
  });
  if (response.ok) return response.json();
  if (response.status === 404) return undefined;
  if (response.status !== 401) throw new Error(`the node answered ${response.status}`);
  discardToken(token);
  return get(path);
}
