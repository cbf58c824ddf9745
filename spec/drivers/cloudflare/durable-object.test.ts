import { durableObjectRefusals } from "../../runtimes/cloudflare-refusals.ts";
import { contractInWorker } from "../../support/worker.ts";

await contractInWorker("Durable Object", ["workerd"], durableObjectRefusals);
