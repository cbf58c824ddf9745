import { PlainmetaError } from "../../errors.ts";
import type { Driver } from "./driver.ts";
import { Lender } from "./lender.ts";
import { PING, Session } from "./session.ts";

export interface Health {
  healthy: boolean;
  latencyMs: number;
  error?: Error;
}

/** The primary and its replicas. */
export class Cluster {
  readonly primary: Lender;
  readonly #drivers: readonly Driver[];
  readonly #lenders: readonly Lender[];
  readonly #timeoutMs: number;
  #replicaIndex = 0;
  #closing: Promise<unknown> | undefined;

  constructor(drivers: readonly Driver[], waitTimeoutMs: number) {
    this.#drivers = [...new Set(drivers)];
    this.#lenders = drivers.map((driver) => new Lender(driver, waitTimeoutMs));
    this.#timeoutMs = waitTimeoutMs;
    this.primary = this.#lenders[0] as Lender;
  }

  /** Returns the next replica, round-robin, or undefined if there are none. */
  replica(): Lender | undefined {
    if (this.#lenders.length === 1) return undefined;
    this.#replicaIndex = (this.#replicaIndex % (this.#lenders.length - 1)) + 1;
    return this.#lenders[this.#replicaIndex];
  }

  /** Pings every database. Inside a transaction, it pings only that transaction's database. */
  async ping({ settings, signal, transaction, lender }: Session): Promise<void> {
    const ping = async (one: Lender): Promise<unknown> => new Session(settings, one, signal, transaction).run(PING);
    await Promise.all((transaction ? [lender] : this.#lenders).map(ping));
  }

  async health(session: Session): Promise<Health> {
    const started = performance.now();
    try {
      await this.#withTimeout(this.ping(session), "No answer");
      return { healthy: true, latencyMs: performance.now() - started };
    } catch (error) {
      return { healthy: false, latencyMs: performance.now() - started, error: error as Error };
    }
  }

  async close(): Promise<void> {
    this.#closing ??= Promise.all(this.#lenders.map((lender) => lender.close())).then(() =>
      // A pool closes only once every connection is released, and the holder of one may be awaiting this call.
      this.#withTimeout(
        Promise.all(this.#drivers.map(async (driver) => driver.close())),
        "A connection was not released",
      ),
    );
    await this.#closing;
  }

  #withTimeout(work: Promise<unknown>, problem: string): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const timeOut = (): void =>
        reject(new PlainmetaError("BUSY", `${problem} in ${this.#timeoutMs} ms (waitTimeoutMs).`));
      const timer = setTimeout(timeOut, this.#timeoutMs);
      work.then(resolve, reject).then(() => clearTimeout(timer));
    });
  }
}
