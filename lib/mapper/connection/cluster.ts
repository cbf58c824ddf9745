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
  #turn = 0;
  #closing: Promise<unknown> | undefined;

  constructor(drivers: readonly Driver[], waitTimeoutMs: number) {
    this.#drivers = [...new Set(drivers)];
    this.#lenders = drivers.map((driver) => new Lender(driver, waitTimeoutMs));
    this.#timeoutMs = waitTimeoutMs;
    this.primary = this.#lenders[0] as Lender;
  }

  /** The next replica in turn, if there are any. */
  replica(): Lender | undefined {
    if (this.#lenders.length === 1) return undefined;
    this.#turn = (this.#turn % (this.#lenders.length - 1)) + 1;
    return this.#lenders[this.#turn];
  }

  /** Reaches every database, or in a transaction only its own. */
  async ping({ settings, signal, transaction, lender }: Session): Promise<void> {
    const ping = async (one: Lender): Promise<unknown> => new Session(settings, one, signal, transaction).run(PING);
    await Promise.all((transaction ? [lender] : this.#lenders).map(ping));
  }

  async health(session: Session): Promise<Health> {
    const started = performance.now();
    try {
      await this.#inTime(this.ping(session), "No answer");
      return { healthy: true, latencyMs: performance.now() - started };
    } catch (error) {
      return { healthy: false, latencyMs: performance.now() - started, error: error as Error };
    }
  }

  async close(): Promise<void> {
    this.#closing ??= Promise.all(this.#lenders.map((lender) => lender.close())).then(() =>
      // A pool ends only once every connection is back, which may be waiting for this very call.
      this.#inTime(Promise.all(this.#drivers.map(async (driver) => driver.close())), "A connection was not given back"),
    );
    await this.#closing;
  }

  #inTime(work: Promise<unknown>, problem: string): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const late = (): void =>
        reject(new PlainmetaError("BUSY", `${problem} in ${this.#timeoutMs} ms (waitTimeoutMs).`));
      const timer = setTimeout(late, this.#timeoutMs);
      work.then(resolve, reject).then(() => clearTimeout(timer));
    });
  }
}
