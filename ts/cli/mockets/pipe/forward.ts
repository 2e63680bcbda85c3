import { connect } from 'node:net';
import { finished } from 'node:stream/promises';
import { formatAddress } from '../../../mocket/address.js';
import { type Mocket, MocketError, StreamMocket } from '../../../mocket/index.js';
import { reset } from '../../../transport/reset.js';
import { failWith } from '../../errors.js';
import type { Remote } from '../addresses.js';
import { cleanEndOf } from '../tcp-end.js';

/** Joins a stream to a new TCP connection, until both have ended or either fails. */
export async function forward(
  mocket: Mocket,
  { host, port }: Remote,
  signal: AbortSignal,
): Promise<void> {
  const stream = new StreamMocket(mocket, { allowHalfOpen: true });
  const socket = connect({ host, port, allowHalfOpen: true, noDelay: true });
  stream.pipe(socket).pipe(stream, { end: false });
  const passEnd = cleanEndOf(socket).then(() => stream.end());
  try {
    await Promise.all([
      finished(stream, { signal }),
      Promise.all([finished(socket), passEnd]).catch(failWith(formatAddress(host, port))),
    ]);
    await mocket.close();
  } catch (error) {
    // That is no news: ssh, for one, ends its ProxyCommand with a signal.
    if (!(error instanceof MocketError && error.code === 'ERR_MOCKET_PEER_ABORTED')) throw error;
  } finally {
    reset(socket);
  }
}
