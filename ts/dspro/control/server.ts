import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dashboardFiles, type PageFile } from '../../dashboard/files.js';
import type { Tiles } from '../../dashboard/views.js';
import { messageOf } from '../../mocket/errors.js';
import { bindFailure } from '../errors.js';
import { MAX_CHUNK_BYTES, MAX_METADATA_BYTES } from '../message.js';
import { asMetadata } from '../metadata.js';
import type { DSPro } from '../node/dspro.js';
import { flag, objectOf, text, validate } from '../validate.js';
import { Content } from './content.js';
import { dashboardRoutes } from './dashboard.js';
import { ROUTES, type Routes } from './routes.js';

const HOST = '127.0.0.1';
const MAX_BODY_BYTES = Math.ceil((MAX_CHUNK_BYTES * 4) / 3) + 4 * MAX_METADATA_BYTES;

const STATUS_BY_CODE: Readonly<Record<string, number>> = {
  ERR_MOCKET_NOT_FOUND: 404,
  ERR_MOCKET_CLOSED: 503,
  ERR_MOCKET_TIMEOUT: 504,
  ERR_MOCKET_STORE_FULL: 507,
};

export interface ControlOptions {
  /** At least 22 letters, digits, `-` or `_`. By default each server makes its own. */
  readonly token?: string | undefined;
  /** Serve the dashboard at `/`. */
  readonly dashboard?: boolean | undefined;
  /** A map to put under the dashboard's grid. */
  readonly tiles?: Tiles | undefined;
}

const optionsSchema = objectOf({
  // Checked by hand, since an error from the schema would quote it.
  token: text.optional(),
  dashboard: flag.optional(),
  tiles: objectOf({ url: text, attribution: text.optional() }).optional(),
});

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** A node's control interface: JSON over HTTP on loopback, for whoever has the token. */
export class ControlServer {
  readonly token: string;
  readonly #node: DSPro;
  readonly #routes: Routes;
  /** By path. Only these need no token. */
  readonly #files: ReadonlyMap<string, PageFile>;
  readonly #server: Server = createServer((request, response) => {
    void this.#answer(request, response);
  });
  #port = 0;

  private constructor(node: DSPro, { token, dashboard, tiles }: ControlOptions) {
    this.token = token ?? randomBytes(32).toString('base64url');
    if (!/^[\w-]{22,}$/.test(this.token)) {
      throw new RangeError('a control token must be at least 22 letters, digits, - or _');
    }
    this.#node = node;
    this.#routes = dashboard ? { ...ROUTES, ...dashboardRoutes(tiles) } : ROUTES;
    this.#files = dashboard ? dashboardFiles(tiles) : new Map();
  }

  /** Port 0 picks one. */
  static async listen(node: DSPro, port = 0, options: ControlOptions = {}): Promise<ControlServer> {
    const control = new ControlServer(node, validate(optionsSchema, options, 'options'));
    await once(control.#server.listen(port, HOST), 'listening').catch((error: unknown) => {
      throw bindFailure(`the control interface cannot listen on port ${port}`, error);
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
      const file = request.method === 'GET' ? this.#files.get(request.url ?? '') : undefined;
      this.#admit(request, file !== undefined);
      send(response, 200, file ?? contentOf(await this.#perform(request, gone.signal)));
    } catch (error) {
      const { code } = error as { code?: string };
      send(response, statusOf(error), contentOf({ error: { code, message: messageOf(error) } }));
    }
  }

  /** The first two checks keep out web pages, which a browser lets reach loopback too. */
  #admit({ headers }: IncomingMessage, isPublic: boolean): void {
    const { host = '', origin, authorization = '' } = headers;
    const isOurs = [HOST, 'localhost'].some((name) => host === `${name}:${this.#port}`);
    if (!isOurs) throw new Refusal(403, `the Host header must be ${HOST}:${this.#port}`);
    if (origin !== undefined && origin !== `http://${host}`) {
      throw new Refusal(403, 'requests from other origins are refused');
    }
    if (!isPublic && !timingSafeEqual(digestOf(authorization), digestOf(`Bearer ${this.token}`))) {
      throw new Refusal(401, 'the control token is missing or wrong');
    }
  }

  async #perform(request: IncomingMessage, signal: AbortSignal): Promise<unknown> {
    const { pathname, searchParams: query } = new URL(request.url ?? '/', this.url);
    const given = `${request.method} ${pathname}`.split('/');
    for (const [pattern, perform] of Object.entries(this.#routes)) {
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
    if (length <= MAX_BODY_BYTES) parts.push(part);
  }
  if (length > MAX_BODY_BYTES) throw new Refusal(413, `the body is over ${MAX_BODY_BYTES} bytes`);
  return asMetadata(JSON.parse(Buffer.concat(parts).toString() || '{}'), 'the body');
}

function send(response: ServerResponse, status: number, { type, body, headers }: Content): void {
  response.writeHead(status, {
    ...headers,
    'content-type': type,
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
  });
  response.end(body);
}

function contentOf(value: unknown): Content {
  if (value instanceof Content) return value;
  if (Buffer.isBuffer(value)) return new Content('application/octet-stream', value);
  return new Content('application/json', JSON.stringify(value));
}

function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  const isBadInput = [TypeError, RangeError, SyntaxError, URIError].some((x) => error instanceof x);
  return STATUS_BY_CODE[String((error as { code?: unknown }).code)] ?? (isBadInput ? 400 : 500);
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
