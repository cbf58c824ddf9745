import { d1Refusals } from "../../runtimes/cloudflare-refusals.ts";
import { contractInWorker } from "../../support/worker.ts";

await contractInWorker("D1", ["workerd", "d1"], d1Refusals);
