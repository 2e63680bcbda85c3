// The addon's Kerberos classes. Every promise here is work on libuv's pool.

export interface NativeKerberos {
  loadLibrary(): Promise<void>;
  /** The keys of `store` are MIT's. Without a name, the store's first principal is taken. */
  open(
    name: string | undefined,
    store: Record<string, string>,
    asServer: boolean,
  ): Promise<GssPrincipal>;
}

export interface GssPrincipal {
  name(): string;
  initiate(
    target: string,
    bindings: Uint8Array,
    delegate: boolean,
  ): Promise<{ initiator: GssInitiator; token: Buffer }>;
  accept(
    token: Uint8Array,
    bindings: Uint8Array,
  ): Promise<{ context: GssContext; token: Buffer; delegated?: GssPrincipal }>;
}

export interface GssInitiator {
  finish(token: Uint8Array): Promise<GssContext>;
  dispose(): void;
}

export interface GssContext {
  peer(): string;
  sign(message: Uint8Array): Buffer;
  verify(message: Uint8Array, mic: Uint8Array): boolean;
  wrap(message: Uint8Array, encrypt: boolean): Buffer;
  /** Null unless the peer wrapped it, with encryption if `encrypt` is set. */
  unwrap(token: Uint8Array, encrypt: boolean): Buffer | null;
  dispose(): void;
}
