// The HTTP layer: it parses requests, calls the store, and turns errors into status codes.
import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { type ErrorCode, PlainmetaError } from "plainmeta";
import { createStore, type Database, type Store } from "./store.ts";

const MAX_BODY_BYTES = 65_536;

// Any other error is an internal one, and clients must not see its message. Messages that come from the database
// are replaced too.
const ANSWERS: Partial<Record<ErrorCode, [status: 400 | 404 | 409 | 422 | 503, message?: string]>> = {
  INVALID_CRITERIA: [400],
  INVALID_VALUE: [400],
  LIMIT_EXCEEDED: [400],
  NOT_FOUND: [404],
  STALE_VERSION: [409, "The book has changed since you read it. Read it again."],
  UNIQUE_VIOLATION: [409, "Such a book already exists. It may be a deleted one."],
  FOREIGN_KEY_VIOLATION: [422, "The author or a category does not exist."],
  BUSY: [503, "Try again."],
  DEADLOCK: [503, "Try again."],
  CONNECTION_FAILED: [503, "The database cannot be reached."],
};

export interface AppOptions {
  /** The shop that a request is authenticated as, if any. */
  shopOf(request: Request): number | undefined;
  logError?(error: unknown): void;
}

/** The parameters that are not empty. `include` may be repeated, or be a comma-separated list. */
function queryOf(c: Context): unknown {
  const include = (c.req.queries("include") ?? []).flatMap((list) => list.split(",").map((name) => name.trim()));
  const given = Object.entries(c.req.query()).filter(([, value]) => value !== "");
  return { ...Object.fromEntries(given), include: include.filter(Boolean) };
}

async function bodyOf(c: Context): Promise<unknown> {
  const bytes = await c.req.arrayBuffer();
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch {
    throw new PlainmetaError("INVALID_VALUE", "The body is not JSON in UTF-8.");
  }
}

export function createApp(db: Database, { shopOf, logError = console.error }: AppOptions) {
  const app = new Hono<{ Variables: { store: Store } }>();
  const one = "/books/:id{[0-9]{1,15}}";
  const idOf = (c: Context): number => Number(c.req.param("id"));

  app.use(
    bodyLimit({
      maxSize: MAX_BODY_BYTES,
      onError: (c) => c.json({ code: "LIMIT_EXCEEDED", message: `The body is over ${MAX_BODY_BYTES} bytes.` }, 413),
    }),
  );

  // The routes get their store only from here, so none of them can reach another shop's rows.
  app.use("/books/*", async (c, next) => {
    const shopId = shopOf(c.req.raw);
    if (shopId === undefined) return c.json({ code: "UNAUTHORIZED", message: "Send a shop's key." }, 401);
    c.set("store", createStore(db, shopId));
    return next();
  });

  app.get("/books", async (c) => c.json(await c.var.store.listBooks(queryOf(c))));
  app.get(one, async (c) => c.json(await c.var.store.getBook(idOf(c), queryOf(c))));
  app.post("/books", async (c) => {
    const row = await c.var.store.createBook(await bodyOf(c));
    return c.json(row, 201, { location: `/books/${row.id}` });
  });
  app.patch(one, async (c) => c.json(await c.var.store.updateBook(idOf(c), await bodyOf(c))));
  app.delete(one, async (c) => {
    await c.var.store.deleteBook(idOf(c), c.req.query());
    return c.body(null, 204);
  });
  app.post(`${one}/restore`, async (c) => c.json(await c.var.store.restoreBook(idOf(c))));
  app.get("/health", async (c) => {
    const { healthy, latencyMs, error } = await db.health();
    if (error) logError(error);
    return c.json({ healthy, latencyMs }, healthy ? 200 : 503);
  });

  function internal(c: Context, error: unknown): Response {
    logError(error);
    return c.json({ code: "INTERNAL", message: "Something went wrong." }, 500);
  }

  app.notFound((c) => c.json({ code: "NOT_FOUND", message: "There is no such route." }, 404));
  app.onError((error, c) => {
    if (!(error instanceof PlainmetaError)) return internal(c, error);
    // Another shop's author fails the scope's check, and must look no different from one that does not exist.
    const code = error.code === "CHECK_VIOLATION" ? "FOREIGN_KEY_VIOLATION" : error.code;
    const answer = ANSWERS[code];
    if (!answer) return internal(c, error);
    const [status, message = error.message] = answer;
    if (status === 503) logError(error);
    return c.json({ code, message, path: status === 400 ? error.path : undefined }, status);
  });
  return app;
}
