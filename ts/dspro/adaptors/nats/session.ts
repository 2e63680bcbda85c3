import { createHash } from 'node:crypto';
import type { JetStreamClient, StreamInfo } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/transport-node';
import type { NatsConfig } from '../../config/types.js';
import { offsetOf } from '../../runtime/clock.js';
import type { AdaptorHost } from '../adaptor.js';
import { type BackboneSession, type BackboneUser, MAX_RECORD_BYTES } from '../backbone.js';
import type { Client } from './client.js';

/** Headers count against the server's limit too. */
const MIN_PAYLOAD_LIMIT = MAX_RECORD_BYTES + 32 * 1024;
const ANSWER_TIMEOUT = 3000;
/** Bounds what waits in memory for the store. */
const READ_AHEAD = 32;
const STREAM_NOT_FOUND = 10_059;
const EVERY_HUB = 'all';

/** One connection to NATS: a JetStream stream as the log, and plain requests between hubs. */
export class NatsSession implements BackboneSession {
  readonly epoch: number;
  readonly end: number;
  readonly clockOffset: number | undefined;
  readonly signal: AbortSignal;
  readonly #connection: NatsConnection;
  readonly #jetStream: JetStreamClient;
  readonly #names: Names;

  private constructor(
    connection: NatsConnection,
    jetStream: JetStreamClient,
    names: Names,
    { created, state }: StreamInfo,
    clockOffset: number | undefined,
  ) {
    const ending = new AbortController();
    void connection.closed().then(() => ending.abort());
    this.signal = ending.signal;
    this.epoch = Date.parse(created);
    this.end = state.last_seq;
    this.clockOffset = clockOffset;
    this.#connection = connection;
    this.#jetStream = jetStream;
    this.#names = names;
  }

  /** Makes the stream if there is none. One that exists is its operator's, and is left as it is. */
  static async open(
    { jetStream, transport }: Client,
    connection: NatsConnection,
    { maxAge, replicas }: NatsConfig,
    { sessionKey = '', clock }: AdaptorHost,
  ): Promise<NatsSession> {
    const limit = connection.info?.max_payload ?? 0;
    if (limit < MIN_PAYLOAD_LIMIT) {
      throw new Error(`its max_payload is ${limit}, and must be at least ${MIN_PAYLOAD_LIMIT}`);
    }
    const names = namesFor(sessionKey);
    const { streams, consumers } = await jetStream.jetstreamManager(connection);
    const info = await streams.info(names.stream).catch(async (error) => {
      if (error.code !== STREAM_NOT_FOUND) throw error;
      await streams.add({
        name: names.stream,
        subjects: [names.log],
        storage: jetStream.StorageType.File,
        max_age: transport.nanos(maxAge),
        num_replicas: replicas,
      });
      return streams.info(names.stream);
    });
    // When it made a consumer is the only reading of its clock that a server before 2.10 gives.
    const probe = await consumers.add(names.stream, {
      ack_policy: jetStream.AckPolicy.None,
      deliver_policy: jetStream.DeliverPolicy.New,
      inactive_threshold: transport.nanos(ANSWER_TIMEOUT),
      mem_storage: true,
      num_replicas: 1,
    });
    const clockOffset = offsetOf(Date.parse(probe.created), clock.now());
    return new NatsSession(connection, jetStream.jetstream(connection), names, info, clockOffset);
  }

  answerAs(nodeId: string, user: BackboneUser): void {
    for (const hub of [nodeId, null]) {
      this.#connection.subscribe(this.#names.hub(hub), {
        callback: (error, request) => {
          const answer = error ? undefined : user.answer(request.data, hub === null);
          if (answer) request.respond(answer);
        },
      });
    }
  }

  async append(record: Uint8Array): Promise<void> {
    await this.#jetStream.publish(this.#names.log, record);
  }

  /** An ordered consumer leaves no state at the server, and replaces itself if it sees a gap. */
  async *read(after: number): ReturnType<BackboneSession['read']> {
    const start = { opt_start_seq: after + 1 };
    const consumer = await this.#jetStream.consumers.get(this.#names.stream, start);
    const messages = await consumer.consume({
      max_messages: READ_AHEAD,
      abort_on_missing_resource: true,
    });
    const stop = (): void => messages.stop();
    this.signal.addEventListener('abort', stop);
    if (this.signal.aborted) stop();
    for await (const { seq, data } of messages) yield { position: seq, record: data };
  }

  async ask(hub: string | null, question: Uint8Array): Promise<Uint8Array | undefined> {
    const options = { timeout: ANSWER_TIMEOUT };
    const asking = this.#connection.request(this.#names.hub(hub), question, options);
    return (await asking.catch(() => undefined))?.data;
  }
}

interface Names {
  readonly stream: string;
  readonly log: string;
  hub(nodeId: string | null): string;
}

/** Hashed, since ids and session keys may hold what NATS reads as separators and wildcards. */
function namesFor(sessionKey: string): Names {
  const token = (text: string): string =>
    createHash('sha256').update(text).digest('hex').slice(0, 24);
  const prefix = `dspro.1.${token(sessionKey)}`;
  return {
    stream: `DSPRO_1_${token(sessionKey)}`,
    log: `${prefix}.log`,
    hub: (nodeId) => `${prefix}.hub.${nodeId === null ? EVERY_HUB : token(nodeId)}`,
  };
}
