/** An answer that is not JSON. */
export class Content {
  readonly type: string;
  readonly body: string | Buffer;
  readonly headers?: Readonly<Record<string, string>>;

  constructor(type: string, body: string | Buffer) {
    this.type = type;
    this.body = body;
  }
}
