// Runs the stand-in server in a process of its own, since an embedded replica blocks its thread during a request.
import { hranaServer } from "./hrana.ts";

const server = await hranaServer(process.argv[2]);
process.on("message", ({ pattern, fault }) => {
  server.inject(new RegExp(pattern), fault);
  process.send("injected");
});
process.on("disconnect", () => server.close());
process.send(server.url);
