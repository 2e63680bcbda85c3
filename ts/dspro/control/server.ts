import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { failure, messageOf } from '../errors.js';
import { LONGEST_CHUNK, LONGEST_METADATA } from '../message.js';
import { asMetadata } from '../metadata.js';
import type { DSPro } from '../node/dspro.js';
import { ROUTES } from './routes.js';

const HOST = '127.0.0.1';
const LONGEST_BODY = Math.ceil((LONGEST_CHUNK * 4) / 3) + 4 * LONGEST_METADATA;

const STATUS_BY_CODE: Readonly<Record<string, number>> = {
  ERR_MOCKET_NOT_FOUND: 404,
  ERR_MOCKET_CLOSED: 503,
  ERR_MOCKET_TIMEOUT: 504,
  ERR_MOCKET_STORE_FULL: 507,
};

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** A node's control interface: JSON over HTTP on loopback, for whoever has the token. */
export class ControlServer {
  readonly token = randomBytes(32).toString('base64url');
  readonly #node: DSPro;
  readonly #server: Server = createServer((request, response) => {
    void this.#answer(request, response);
  });
  #port = 0;

  private constructor(node: DSPro) {
    this.#node = node;
  }

  /** Port 0 picks one. */
  static async listen(node: DSPro, port = 0): Promise<ControlServer> {
    const control = new ControlServer(node);
    await once(control.#server.listen(port, HOST), 'listening').catch((error: unknown) => {
      const why = messageOf(error);
      throw failure('BIND', `the control interface cannot listen on port ${port}: ${why}`, error);
    });
    control.#port = (control.#server.address() as AddressInfo).port;
    return control;
  }

  get url(): string {
    return `http://${HOST}:${this.#port}`;
  }

  async close(): Promise<void> {
    if (!this.#server.listening) return;
    const closed = once(this.#server.close(), 'close');
    this.#server.closeAllConnections();
    await closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const gone = new AbortController();
    response.once('close', () => gone.abort());
    try {
      this.#admit(request);
      send(response, 200, await this.#perform(request, gone.signal));
    } catch (error) {
      const { code } = error as { code?: string };
      send(response, statusOf(error), { error: { code, message: messageOf(error) } });
    }
  }

  /** The first two checks keep out web pages, which a browser lets reach loopback too. */
  #admit({ headers: { host = '', origin, authorization = '' } }: IncomingMessage): void {
    const isOurs = [HOST, 'localhost'].some((name) => host === `${name}:${this.#port}`);
    if (!isOurs) throw new Refusal(403, `the Host header must be ${HOST}:${this.#port}`);
    if (origin !== undefined && origin !== `http://${host}`) {
      throw new Refusal(403, 'requests from other origins are refused');
    }
    if (!timingSafeEqual(digestOf(authorization), digestOf(`Bearer ${this.token}`))) {
      throw new Refusal(401, 'the control token is missing or wrong');
    }
  }

  async #perform(request: IncomingMessage, signal: AbortSignal): Promise<unknown> {
    const { pathname, searchParams: query } = new URL(request.url ?? '/', this.url);
    const given = `${request.method} ${pathname}`.split('/');
    for (const [pattern, perform] of Object.entries(ROUTES)) {
      const wanted = pattern.split('/');
      if (wanted.length !== given.length) continue;
      if (!wanted.every((part, i) => part === '*' || part === given[i])) continue;
      const values = given.filter((_, i) => wanted[i] === '*').map(decodeURIComponent);
      const body = request.method === 'GET' ? {} : await readJson(request);
      return perform({ node: this.#node, values, query, body, signal });
    }
    throw new Refusal(404, `there is no operation ${request.method} ${pathname}`);
  }
}

async function readJson(request: IncomingMessage): Promise<Record<string, unknown>> {
  const parts: Buffer[] = [];
  let length = 0;
  // Read to its end even if it is too long, so that the client gets to hear why.
  for await (const part of request as AsyncIterable<Buffer>) {
    length += part.length;
    if (length <= LONGEST_BODY) parts.push(part);
  }
  if (length > LONGEST_BODY) throw new Refusal(413, `the body is over ${LONGEST_BODY} bytes`);
  return asMetadata(JSON.parse(Buffer.concat(parts).toString() || '{}'), 'the body');
}

function send(response: ServerResponse, status: number, value: unknown): void {
  const isBytes = Buffer.isBuffer(value);
  const body = isBytes ? value : JSON.stringify(value);
  response.writeHead(status, {
    'content-type': isBytes ? 'application/octet-stream' : 'application/json',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
  });
  response.end(body);
}

function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  const isBadInput = [TypeError, RangeError, SyntaxError, URIError].some((x) => error instanceof x);
  return STATUS_BY_CODE[String((error as { code?: unknown }).code)] ?? (isBadInput ? 400 : 500);
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
