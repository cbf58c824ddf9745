import { PlainmetaError } from "../errors.ts";
import { type Awaitable, type Connection, checkPoolWith, type Driver } from "../mapper/connection/driver.ts";
import type { Dialect } from "../sql/dialects/dialect.ts";

/** A client library's handle or pool, or a function that opens one on first use. */
export type Openable<H> = H | (() => Awaitable<H>);

/** A client's handle, wrapped in the interface that the mapper uses. */
export interface Adapted {
  acquire(): Awaitable<Connection>;
  close(): Awaitable<unknown>;
  /** Whether the handle is a single connection that has died. */
  lost?(): boolean;
  /** See `hasPlainPool`. */
  isPlainPool?(): boolean;
}

interface Adapter<H> {
  readonly name: string;
  readonly dialect: Dialect;
  /** A method that only the right kind of handle has. */
  readonly method: string;
  adapt(handle: H): Adapted;
}

/**
 * Makes a driver from a handle, or from a function that opens one. If that function fails, or its connection is lost,
 * the next call runs it again.
 */
export function driverOf<H>(source: Openable<H>, { name, dialect, method, adapt }: Adapter<H>): Driver {
  const checked = (handle: H): Adapted => {
    if (typeof (handle as Record<string, unknown> | undefined)?.[method] === "function") return adapt(handle);
    throw new PlainmetaError(
      "CONNECTION_FAILED",
      `${name} needs a handle that has ${method}(), or a function that opens one.`,
    );
  };
  const open = typeof source === "function" ? (source as () => Awaitable<H>) : undefined;
  let current = open ? undefined : checked(source as H);
  let opening: Promise<Adapted> | undefined;
  // Mappers that share a driver may each close it.
  let closing: Promise<void> | undefined;

  async function close(): Promise<void> {
    await opening?.catch(() => {});
    try {
      await current?.close();
    } catch (cause) {
      throw new PlainmetaError("CONNECTION_FAILED", `${name} could not close its handle.`, { cause });
    }
  }

  const driver: Driver = {
    dialect,
    acquire() {
      if (closing) throw new PlainmetaError("CONNECTION_FAILED", "The driver is closed.");
      if (current && !(open && current.lost?.())) return current.acquire();
      opening ??= Promise.resolve()
        .then(open)
        .then((handle) => {
          current = checked(handle as H);
          return current;
        })
        .finally(() => {
          opening = undefined;
        });
      return opening.then((opened) => opened.acquire());
    },
    close() {
      closing ??= close();
      return closing;
    },
  };
  return checkPoolWith(driver, () => current?.isPlainPool?.() ?? false);
}

// Drivers that share a connection must also share its state, such as its prepared statements and its queue.
const states = new WeakMap<object, unknown>();

/** Returns the state kept for a client's object, and creates it on first use. */
export function stateOf<T>(connection: object, make: () => T): T {
  if (!states.has(connection)) states.set(connection, make());
  return states.get(connection) as T;
}
