/** How long a server has to act on a request to cancel. */
export const CANCEL_TIMEOUT_MS = 5000;

export interface Socket {
  destroy(error?: Error): void;
  readonly connect?: unknown;
  readonly _parent?: Socket | null;
  readonly _handle?: { readonly _parentWrap?: { readonly stream?: Socket } } | null;
}

/** Returns the underlying stream of a socket that Node may have wrapped in TLS. */
export const underTls = (socket: Socket): Socket => socket._handle?._parentWrap?.stream ?? socket._parent ?? socket;

/** Tracks whether a connection to a server is alive, and destroys it if the server ignores a cancel request. */
export class SocketWatch {
  /** The first error that showed the connection to be dead. Later errors say only that it is closed. */
  lost: Error | undefined = undefined;
  #running = false;
  #timer: ReturnType<typeof setTimeout> | undefined = undefined;

  constructor(client: { on(event: string, listener: (error?: Error) => void): unknown }) {
    // Without a listener, a connection error would crash the process.
    for (const event of ["error", "end"]) {
      client.on(event, (error) => {
        this.lost ??= error ?? new Error("The connection is closed");
      });
    }
  }

  check(): void {
    if (this.lost) throw this.lost;
  }

  start(): void {
    this.check();
    this.#running = true;
  }

  finish(): void {
    this.#running = false;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** Destroys the socket unless the statement ends soon. If the network is down, it would wait for the TCP timeout. */
  destroyUnlessFinished(socket: Socket): void {
    if (!this.#running) return;
    const destroy = (): void => socket.destroy(new Error("The server did not answer a request to cancel"));
    this.#timer ??= setTimeout(destroy, CANCEL_TIMEOUT_MS);
  }
}
