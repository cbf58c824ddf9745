// A stand-in for a libSQL server on the loopback interface: Hrana over HTTP, with JSON, on a real SQLite file.
// Like sqld, it queues writers, refuses `PRAGMA query_only = ...`, and lets a READONLY transaction write.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { requireRuntime } from "./runtimes.ts";

const JSON_TYPE = { "content-type": "application/json" };

/** The ways in which a reply can be lost after its statements have run. */
export const LOST_REPLIES = {
  "a closed socket": (response) => response.destroy(),
  "a body that is cut off"(response, body) {
    response.writeHead(200, { ...JSON_TYPE, "content-length": body.length });
    response.write(body.slice(0, 20), () => response.destroy());
  },
  "half of the JSON": (response, body) => response.writeHead(200, JSON_TYPE).end(body.slice(0, 20)),
  "a page in place of the JSON": (response) => response.writeHead(200).end("<html></html>"),
  "a 504 in HTML": (response) => response.writeHead(504, { "content-type": "text/html" }).end("<h1>Timeout</h1>"),
  "a 504 in JSON": (response) => response.writeHead(504, JSON_TYPE).end('{"message":"Endpoint request timed out"}'),
  "a 504 with a code": (response) => response.writeHead(504, JSON_TYPE).end('{"message":"Late","code":"TIMEOUT"}'),
  "a 502 with no body": (response) => response.writeHead(502, JSON_TYPE).end(),
};

function decode({ type, value, base64 }) {
  if (type === "blob") return Buffer.from(base64, "base64");
  return type === "integer" ? BigInt(value) : (value ?? null);
}

function encode(value) {
  if (value === null) return { type: "null" };
  if (typeof value === "bigint") return { type: "integer", value: `${value}` };
  if (typeof value === "object") return { type: "blob", base64: value.toString("base64") };
  return { type: typeof value === "number" ? "float" : "text", value };
}

const columnsOf = (prepared) =>
  prepared.reader ? prepared.columns().map(({ name, type }) => ({ name, decltype: type })) : [];

const protocolError = (error) => ({
  message: error.name === "SqliteError" ? `SQLite error: ${error.message}` : error.message,
  code: error.code ?? "SQL_INPUT_ERROR",
});

function runOn(database, sql, args) {
  const prepared = database.prepare(sql).safeIntegers();
  const rows = prepared.reader ? prepared.raw().all(args) : [];
  const changes = prepared.reader ? 0 : prepared.run(args).changes;
  const cols = columnsOf(prepared);
  return { cols, rows: rows.map((row) => row.map(encode)), affected_row_count: changes, last_insert_rowid: null };
}

function holds(condition, { step_results, step_errors }, database) {
  const inner = (one) => holds(one, { step_results, step_errors }, database);
  if (condition.type === "ok") return step_results[condition.step] !== null;
  if (condition.type === "error") return step_errors[condition.step] !== null;
  if (condition.type === "not") return !inner(condition.cond);
  if (condition.type === "is_autocommit") return !database.inTransaction;
  return condition.type === "and" ? condition.conds.every(inner) : condition.conds.some(inner);
}

/**
 * Serves the database at `path`. `inject(pattern, fault)` applies a fault to the next statement that matches: a key of
 * LOST_REPLIES, "silence" for no reply at all, or "timeout" to roll its transaction back as sqld does after 5 seconds.
 * It resolves once that statement has arrived.
 */
export async function hranaServer(path) {
  const Database = requireRuntime("better-sqlite3");
  const streams = new Map();
  const faults = [];

  function openStream() {
    const database = new Database(path, { timeout: 0 });
    database.exec("PRAGMA synchronous = OFF");
    const stream = { baton: randomUUID(), database, texts: new Map(), fault: undefined };
    streams.set(stream.baton, stream);
    return stream;
  }

  async function execute(stream, { sql: given, sql_id, args = [] }) {
    const sql = given ?? stream.texts.get(sql_id);
    const index = faults.findIndex(({ pattern }) => pattern.test(sql));
    const [injected] = index < 0 ? [] : faults.splice(index, 1);
    injected?.arrived();
    if (injected?.fault === "timeout") {
      stream.database.exec("ROLLBACK");
      throw Object.assign(new Error("Transaction timed out"), { code: "TRANSACTION_TIMEOUT" });
    }
    stream.fault ??= injected?.fault;
    if (/query_only\s*=/i.test(sql))
      throw Object.assign(new Error(`unsupported statement: ${sql}`), { code: "SQL_PARSE_ERROR" });
    for (; ; await sleep(2)) {
      try {
        return runOn(stream.database, sql, args.map(decode));
      } catch (error) {
        if (error.code !== "SQLITE_BUSY") throw error;
      }
    }
  }

  async function batch(stream, { steps }) {
    const result = { step_results: steps.map(() => null), step_errors: steps.map(() => null) };
    for (const [i, { condition, stmt }] of steps.entries()) {
      if (condition && !holds(condition, result, stream.database)) continue;
      try {
        result.step_results[i] = await execute(stream, stmt);
      } catch (error) {
        result.step_errors[i] = protocolError(error);
      }
    }
    return result;
  }

  const requests = {
    execute: async (stream, { stmt }) => ({ result: await execute(stream, stmt) }),
    batch: async (stream, request) => ({ result: await batch(stream, request.batch) }),
    describe({ database }, { sql }) {
      const prepared = database.prepare(sql);
      return { result: { params: [], cols: columnsOf(prepared), is_explain: false, is_readonly: prepared.readonly } };
    },
    store_sql: ({ texts }, { sql_id, sql }) => void texts.set(sql_id, sql),
    close_sql: ({ texts }, { sql_id }) => void texts.delete(sql_id),
    get_autocommit: ({ database }) => ({ is_autocommit: !database.inTransaction }),
    close: (stream) => void closeStream(stream),
  };

  function closeStream({ baton, database }) {
    database.close();
    streams.delete(baton);
  }

  async function pipeline(stream, body) {
    const results = [];
    for (const request of body.requests) {
      try {
        const response = { type: request.type, ...(await requests[request.type](stream, request)) };
        results.push({ type: "ok", response });
      } catch (error) {
        results.push({ type: "error", error: protocolError(error) });
      }
    }
    return JSON.stringify({ baton: stream.database.open ? stream.baton : null, base_url: null, results });
  }

  async function cursor(stream, body) {
    const { step_results, step_errors } = await batch(stream, body.batch);
    const entries = step_results.flatMap((result, step) => {
      if (!result) return step_errors[step] ? [{ type: "step_error", step, error: step_errors[step] }] : [];
      const { cols, rows, ...counts } = result;
      const rowEntries = rows.map((row) => ({ type: "row", row }));
      return [{ type: "step_begin", step, cols }, ...rowEntries, { type: "step_end", ...counts }];
    });
    return [{ baton: stream.baton, base_url: null }, ...entries].map((line) => `${JSON.stringify(line)}\n`).join("");
  }

  const server = createServer(async (request, response) => {
    // An embedded replica starts from a copy of the database.
    if (request.url === "/info") return response.end('{"current_generation":1}');
    if (request.url === "/export/1") return response.end(readFileSync(path));
    if (request.method !== "POST") return response.writeHead(404).end();

    const body = JSON.parse(await text(request));
    const stream = body.baton ? streams.get(body.baton) : openStream();
    if (!stream) return response.writeHead(400, JSON_TYPE).end('{"message":"Expired","code":"STREAM_EXPIRED"}');
    const reply = await (request.url.endsWith("/cursor") ? cursor : pipeline)(stream, body);
    if (!stream.fault) return response.writeHead(200, JSON_TYPE).end(reply);
    // A server closes a stream that its client has abandoned, though not this soon.
    closeStream(stream);
    if (stream.fault !== "silence") LOST_REPLIES[stream.fault](response, reply);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    inject: (pattern, fault) => new Promise((arrived) => faults.push({ pattern, fault, arrived })),
    close() {
      server.close();
      server.closeAllConnections();
      for (const stream of streams.values()) closeStream(stream);
    },
  };
}
