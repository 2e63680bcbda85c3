// What the OCI Transport promises, on each plug-in.

import { once } from 'node:events';
import { MocketError } from 'mockets';
import { Acceptor, CommFailure, Connector, TransportBuffer } from 'mockets/transport';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failureOf, HOST, hasIPv6, isPending, KiB, MiB, pattern } from '../mocket/helpers.js';

/** More than any plug-in's buffers hold. */
const FLOOD = pattern(48 * MiB);
const LONG = 50_000;

/** Each of the four forms of an operation, blocking and not. `op` is 'send' or 'receive'. */
const FORMS = ['', 'Detect', 'Timeout', 'TimeoutDetect'].map((suffix) => {
  const call = (blocks) => (transport, op, buffer) =>
    transport[op + suffix](buffer, suffix.includes('Timeout') ? Number(blocks) * LONG : blocks);
  const detects = suffix.includes('Detect');
  return {
    name: suffix || 'plain',
    blocking: call(true),
    nonBlocking: call(false),
    fine: detects ? true : undefined,
    expectLoss: (operation) =>
      detects
        ? expect(operation).resolves.toBe(false)
        : expect(operation).rejects.toBeInstanceOf(CommFailure),
  };
});

const filled = (buffer) => buffer.data.subarray(0, buffer.position);
const say = (transport, data) => transport.send(new TransportBuffer(data), true);

async function drain(transport, capacity) {
  const buffer = new TransportBuffer(capacity + 1);
  expect(await transport.receiveDetect(buffer, true)).toBe(false);
  return filled(buffer);
}

describe.each(['mockets', 'tcp'])('%s', (id) => {
  const options = id === 'mockets' ? { maximumWindowSize: 256 * KiB } : {};

  async function listen(host = HOST) {
    const acceptor = await Acceptor.listen(`${id}://${host}:0`, options);
    onTestFinished(() => acceptor.close());
    return acceptor;
  }

  async function pair(host?) {
    const acceptor = await listen(host);
    const ends = await Promise.all([Connector.connect(acceptor.url, options), acceptor.accept()]);
    for (const end of ends) onTestFinished(() => abort(end));
    return { acceptor, near: ends[0], far: ends[1] };
  }

  const abort = (transport) => transport.close({ signal: AbortSignal.abort() }).catch(() => {});

  describe.each(FORMS)('the $name forms', ({ blocking, nonBlocking, fine, expectLoss }) => {
    test('block until the whole buffer is filled or sent', async () => {
      const { near, far } = await pair();
      const [out, into] = [new TransportBuffer(pattern(2 * MiB)), new TransportBuffer(2 * MiB + 1)];
      const receiving = blocking(far, 'receive', into);
      expect([await blocking(near, 'send', out), out.isFull()]).toEqual([fine, true]);
      expect(await isPending(receiving)).toBe(true);
      out.data.fill(0);
      await say(near, '!');
      expect([await receiving, into.remaining]).toEqual([fine, 0]);
      expect(into.data.equals(Buffer.concat([pattern(2 * MiB), Buffer.from('!')]))).toBe(true);
    });

    test('receive what has arrived without blocking', async () => {
      const { near, far } = await pair();
      const buffer = new TransportBuffer(10);
      expect([await nonBlocking(far, 'receive', buffer), buffer.position]).toEqual([fine, 0]);
      await say(near, 'abc');
      while (buffer.position < 3) await nonBlocking(far, 'receive', buffer);
      expect(String(filled(buffer))).toBe('abc');
    });

    test('send what there is room for without blocking', async () => {
      const { near, far } = await pair();
      const buffer = new TransportBuffer(FLOOD);
      expect([await nonBlocking(near, 'send', buffer), buffer.isFull()]).toEqual([fine, false]);
      expect(buffer.position).toBeGreaterThan(0);
      near.shutdown();
      expect((await drain(far, buffer.position)).equals(filled(buffer))).toBe(true);
    });

    test('report a closed peer, after its last bytes', async () => {
      const { near, far } = await pair();
      await say(near, 'abc');
      await near.close();
      const buffer = new TransportBuffer(10);
      await expectLoss(blocking(far, 'receive', buffer));
      expect(String(filled(buffer))).toBe('abc');
      await expectLoss(nonBlocking(far, 'receive', buffer));
      await expectLoss(blocking(far, 'send', new TransportBuffer(FLOOD)));
      await expectLoss(nonBlocking(far, 'send', new TransportBuffer(1)));
    });

    test.each(['shutdown', 'close'])('are woken by %s', async (ending) => {
      const { near } = await pair();
      const waiting = [
        blocking(near, 'receive', new TransportBuffer(1)),
        blocking(near, 'send', new TransportBuffer(FLOOD)),
      ];
      expect(await isPending(Promise.race(waiting))).toBe(true);
      await Promise.all([near[ending](1), ...waiting.map(expectLoss)]);
      await expectLoss(blocking(near, 'send', new TransportBuffer(1)));
    });
  });

  test.each(['Timeout', 'TimeoutDetect'])('%s leaves its progress in the buffer', async (form) => {
    const { near, far } = await pair();
    const into = new TransportBuffer(FLOOD.length);
    await Promise.all([say(near, FLOOD.subarray(0, 5)), once(far, 'readable')]);
    expect(await far[`receive${form}`](into, 20)).not.toBe(false);
    expect(into.position).toBe(5);

    const out = new TransportBuffer(FLOOD);
    out.position = 5;
    expect(await near[`send${form}`](out, 20)).not.toBe(false);
    expect([out.position > 5, out.isFull()]).toEqual([true, false]);
    await Promise.all([near.send(out, true), far.receive(into, true)]);
    expect(into.data.equals(FLOOD)).toBe(true);
  });

  test('shutdown, drain and close loses nothing either way', async () => {
    const { near, far } = await pair();
    const [ours, theirs] = [pattern(3 * MiB), pattern(100 * KiB)];
    const [heard, heardThere] = await Promise.all([
      say(near, ours).then(async () => {
        near.shutdown();
        const rest = await drain(near, theirs.length);
        await near.close();
        return rest;
      }),
      drain(far, ours.length).then(async (all) => {
        await say(far, theirs);
        far.shutdown();
        await far.close();
        return all;
      }),
    ]);
    expect([heard.equals(theirs), heardThere.equals(ours)]).toEqual([true, true]);
  });

  test('a close that stops waiting still delivers', async () => {
    const { near, far } = await pair();
    const buffer = new TransportBuffer(FLOOD);
    await near.sendTimeout(buffer, 100);
    await near.close(1);
    expect((await drain(far, buffer.position)).equals(filled(buffer))).toBe(true);
  });

  test('a reset is a MocketError with the same code on each plug-in', async () => {
    const { near, far } = await pair();
    await near.sendTimeout(new TransportBuffer(FLOOD), 20);
    const sending = failureOf(far.send(new TransportBuffer(FLOOD), true));
    await abort(near);
    const error = await sending;
    expect(error).toBeInstanceOf(MocketError);
    expect(error).toMatchObject({ name: 'CommFailure', code: 'ERR_MOCKET_PEER_ABORTED' });
  });

  test('calls take turns, and an aborted one gives up its own', async () => {
    const { near, far } = await pair();
    const buffers = [2, 2, 2].map((length) => new TransportBuffer(length));
    const stop = new AbortController();
    const calls = buffers.map((buffer, index) =>
      failureOf(far.receive(buffer, true, index === 1 ? { signal: stop.signal } : {})),
    );
    stop.abort('enough');
    await Promise.all([say(near, 'abc'), say(near, 'd')]);
    expect((await Promise.all(calls))[1]).toBe('enough');
    expect(buffers.map((buffer) => String(filled(buffer)))).toEqual(['ab', '', 'cd']);
  });

  test('the events alone drive a transfer to its end', async () => {
    const { near, far } = await pair();
    const data = pattern(2 * MiB);
    const out = new TransportBuffer(data);
    near.on('writable', () => near.send(out, false).then(() => out.isFull() && near.shutdown()));
    const parts = [];
    await new Promise((done) => {
      far.on('readable', async () => {
        const part = new TransportBuffer(10_000);
        parts.push(part);
        if (!(await far.receiveDetect(part, false))) done();
      });
    });
    expect(Buffer.concat(parts.map(filled)).equals(data)).toBe(true);
  });

  test('the info names the plug-in and the addresses, and the handle is -1', async () => {
    const { acceptor, near, far } = await pair();
    const tag = id === 'tcp' ? 0 : 0x4d4f434b;
    const traits = { id, tag, mode: 'SendReceive', handle: -1, fragmentation: 0 };
    expect(near).toMatchObject(traits);
    const { local, remote } = far.getInfo();
    expect(near.getInfo()).toMatchObject({
      ...traits,
      remote: local,
      local: { port: remote.port },
    });
    expect(acceptor.url).toBe(`${id}://${HOST}:${local.port}`);
  });

  test.skipIf(!hasIPv6)('IPv6 addresses stand in brackets', async () => {
    const { acceptor, near } = await pair('[::1]');
    expect(acceptor.url).toBe(`${id}://[::1]:${near.getInfo().remote.port}`);
  });

  test('closing an acceptor ends its waits, and not its transports', async () => {
    const { acceptor, near, far } = await pair();
    const waits = [failureOf(acceptor.accept()), acceptor[Symbol.asyncIterator]().next()];
    await acceptor.close();
    expect(await Promise.all(waits)).toMatchObject([{ name: 'CommFailure' }, { done: true }]);
    await say(near, 'on');
    near.shutdown();
    expect(String(await drain(far, 2))).toBe('on');
  });

  test('a port that is taken, or that nobody serves, is a CommFailure', async () => {
    const acceptor = await listen();
    const taken = { name: 'CommFailure', code: 'ERR_MOCKET_BIND' };
    await expect(Acceptor.listen(acceptor.url)).rejects.toMatchObject(taken);
    await acceptor.close();
    await expect(Connector.connect(acceptor.url, { timeout: 50 })).rejects.toThrow(CommFailure);
  });

  test('bad arguments are named, even by the Detect forms', async () => {
    const { near } = await pair();
    const buffer = new TransportBuffer(1);
    await expect(near.sendDetect(Buffer.alloc(1), true)).rejects.toThrow('buffer must be a');
    await expect(near.receiveDetect(buffer)).rejects.toThrow('block must be true or false');
    await expect(near.receiveTimeout(buffer, -5)).rejects.toThrow('timeout must be from 0');
  });
});
