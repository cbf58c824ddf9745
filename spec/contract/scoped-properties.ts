// One tenant runs random calls twice: with another tenant's rows in the database, and without. The results must be equal.
import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import {
  eq,
  every,
  everyRow,
  ge,
  incoming,
  increment,
  lt,
  none,
  not,
  omitUndefined,
  oneOf,
  or,
  some,
  sql,
} from "../../lib/index.ts";
import { hasPlainPool } from "../../lib/mapper/connection/driver.ts";
import { fixture, id, nullable } from "../support/fixture.ts";

const tenantId = { type: "integer", fromScope: true };
const version = { type: "integer", version: true };
const linked = { table: "tag", through: "postTag" };

const TABLES = [
  {
    name: "tag",
    columns: { id, tenantId, n: "integer", deletedAt: nullable("timestamp", { softDelete: true }) },
    relations: { posts: { kind: "belongsToMany", table: "post", through: { sqlName: "post_tag" } } },
  },
  {
    name: "post",
    columns: { id, tenantId, n: "integer", parentId: nullable("integer"), version },
    relations: {
      parent: { kind: "belongsTo", table: "post" },
      children: { kind: "hasMany", table: "post", foreignKey: "parentId" },
      comments: { kind: "hasMany", table: "comment" },
      tags: { kind: "belongsToMany", ...linked },
      tagIds: { kind: "belongsToManyIds", ...linked },
    },
  },
  {
    name: "comment",
    columns: { id, postId: "integer", n: "integer" },
    relations: { post: { kind: "belongsTo", table: "post" } },
  },
  { name: "postTag", columns: { postId: id, tagId: id } },
];
const SCOPE = { "*": { tenantId: 7 }, comment: { post: some({ tenantId: 7 }) } };

// Ids 1 to 3 are the tenant's own, 11 to 13 the other's, and 4 and 5 are unused. Some parents and links cross tenants.
const isTheirs = (n) => n > 10;
const IDS = [1, 2, 3, 11, 12, 13];
const ownerOf = (n) => (isTheirs(n) ? 8 : 7);
const ROWS = {
  tag: IDS.map((n) => ({ id: n, tenantId: ownerOf(n), n: n % 10, deletedAt: null })),
  post: IDS.map((n, i) => ({ id: n, tenantId: ownerOf(n), n: n % 10, parentId: IDS[(i + 2) % 6], version: 0 })),
  comment: IDS.map((n) => ({ id: n, postId: n, n: n % 10 })),
  postTag: IDS.flatMap((postId) => IDS.filter((tagId) => (postId + tagId) % 3).map((tagId) => ({ postId, tagId }))),
};
const involvesThem = (row) => isTheirs(row.id ?? Math.max(row.postId, row.tagId));
const withChildren = (row) => [row, ...[...(row.children ?? []), ...(row.comments ?? [])].flatMap(withChildren)];

const { constant, constantFrom, oneof, record, tuple, array, option } = fc;
const optional = (arbitrary) => option(arbitrary, { nil: undefined, freq: 2 });
const anyId = constantFrom(1, 2, 3, 1, 2, 3, 4, 5, 11, 12, 13);
const small = fc.integer({ min: 0, max: 4 });
const tenant = constantFrom(7, 7, 7, 7, 7, 7, undefined, undefined, 8, sql`3 + 4`, sql`4 + 4`);

const RELATIONS = { tag: ["posts"], post: ["parent", "children", "comments", "tags"], comment: ["post"] };
const OWN_VALUES = {
  tag: { tenantId: tenant },
  post: { tenantId: tenant, parentId: anyId },
  comment: { postId: anyId },
};

/** Arbitrary arguments for every method of a mapper, on one table. A tuple holds what follows the table's name. */
function callsOn(table, canNest = false) {
  const relation = constantFrom(...RELATIONS[table]);
  const simple = oneof(
    constant(everyRow),
    constant(sql`1 = 0 OR 1 = 1`),
    anyId.map((n) => ({ id: n })),
    small.map((n) => ({ n: ge(n) })),
    record({ id: optional(anyId), n: small.map(ge) }).map((filter) => omitUndefined(filter)),
    array(anyId, { maxLength: 4 }).map((list) => ({ id: oneOf(list) })),
  );
  const related = tuple(relation, constantFrom(some, none, every), simple).map(([name, test, inner]) => ({
    [name]: test(inner),
  }));
  const where = oneof(
    simple,
    related,
    tuple(simple, related).map((parts) => or(...parts)),
    related.map(not),
  );
  const include = array(constantFrom(...RELATIONS[table], ...(table === "post" ? ["tagIds"] : [])), {
    maxLength: 2,
  }).map((names) => Object.fromEntries(names.map((name) => [name, true])));
  const path = constant({ tag: "n", post: "parent.n", comment: "post.n" }[table]);
  const many = constant({ tag: "posts", post: "tags", comment: "post" }[table]);
  const shape = {
    include,
    strategy: constantFrom("batch", "join"),
    compute: optional(record({ related: record({ count: many }), other: path })),
  };
  const list = record({ ...shape, where, orderBy: tuple(path, constant("id")), limit: fc.integer({ min: 1, max: 4 }) });

  const versioned = table === "post" ? { version: constantFrom(0, 0, 0, 1) } : {};
  const row = record({ id: anyId, n: small, ...OWN_VALUES[table] });
  const changes = record({ n: oneof(small, small.map(increment)), ...OWN_VALUES[table] }, { requiredKeys: ["n"] });
  const change = tuple(changes, record({ id: anyId, ...versioned })).map(([values, key]) => ({ ...values, ...key }));
  const rows = (one) => array(one, { maxLength: 5 });
  const returning = fc.boolean();
  const update = oneof(
    constant(undefined),
    constant(false),
    changes,
    constantFrom(["n"], { n: increment(incoming("n")) }),
  );
  const returned = { include: optional(include), select: constantFrom(undefined, undefined, [], ["n"]) };
  /** Adds calls that write a post with its relations. `keyOf` returns the key of a child in a table. */
  function orNested(plain, parent, keyOf) {
    if (table !== "post" || !canNest) return plain;
    const few = (one) => optional(array(one, { maxLength: 2 }));
    const comments = few(record({ ...keyOf("comment"), n: small }));
    const tagIds = few(anyId);
    const children = few(record({ ...keyOf("post"), n: small, tenantId: tenant, comments, tagIds }));
    const nested = fc.boolean().map((deleteMissing) => {
      const inner = { comments: { deleteMissing }, tagIds: true };
      return { children: { deleteMissing, nested: inner }, ...inner };
    });
    const tree = tuple(parent, record({ children, comments, tagIds })).map(([own, related]) => ({
      ...own,
      ...related,
    }));
    return oneof(plain, tuple(tree, record({ ...returned, nested })));
  }
  const newId = oneof(anyId, fc.integer({ min: -99, max: -1 }));
  const newPost = record({ id: newId, n: small, tenantId: tenant });
  const storedKey = (name) => ({ id: anyId, ...(name === "post" && versioned) });
  return {
    find: tuple(anyId, optional(record(shape))),
    findBy: tuple(where, record({ ...shape, orderBy: constant("id") })),
    get: tuple(anyId, optional(record(shape))),
    getBy: tuple(where, record({ ...shape, orderBy: constant("id") })),
    all: tuple(list),
    count: tuple(optional(where)),
    page: tuple(
      tuple(list, optional(small)).map(([options, offset]) => ({ ...options, offset, total: true, previous: true })),
    ),
    stream: tuple(list),
    aggregate: tuple(
      path.chain((key) =>
        record({ where, groupBy: constant(key), orderBy: constant(key), count: constant(true), sum: constant("id") }),
      ),
    ),
    load: tuple(
      record({
        id: constantFrom(1, 2, 3),
        ...(table === "post" ? { parentId: anyId } : table === "comment" ? { postId: anyId } : {}),
      }),
      include,
    ),
    insert: orNested(tuple(row, optional(record(returned))), newPost, () => ({ id: newId })),
    insertMany: tuple(rows(row), record({ returning })),
    upsert: tuple(row, record({ update, ...returned })),
    upsertMany: tuple(rows(row), record({ update, returning })),
    update: orNested(tuple(change, record({ where: optional(where), ...returned })), change, storedKey),
    updateMany: tuple(rows(change), record({ returning })),
    updateWhere: tuple(where, changes, record({ returning })),
    delete: tuple(oneof(anyId, record({ id: anyId, ...versioned })), record({ where: optional(where) })),
    deleteWhere: tuple(where, record({ returning })),
    syncIds:
      table === "post"
        ? tuple(anyId, constant("tagIds"), array(anyId, { maxLength: 3 }))
        : tuple(anyId, constant("posts"), array(anyId, { maxLength: 3 })),
  };
}

/** Ways to make a call: directly, or through a method that returns another mapper. */
const ROUTES = {
  direct: (db, call) => call(db),
  with: (db, call) => call(db.with({ scope: { "*": { id: lt(100) } } })),
  strict: (db, call) => call(db.with({ scope: { tag: { tenantId: eq(7) }, postTag: everyRow }, strict: true })),
  deleted: (db, call) => call(db.with({ deleted: true })),
  transaction: (db, call) => db.transaction(call),
};
// These touch no table, or run the user's own SQL, which a scope does not cover.
const UNSCOPED = ["afterCommit", "close", "exec", "health", "open", "query"];

async function outcomeOf(db, { route, method, table, args }) {
  const call = async (mapper) => {
    const result = mapper[method](table, ...args);
    if (method === "page") {
      const page = await result;
      const before = page.previous ?? page.next;
      return [page, await mapper.page(table, { ...args[0], offset: undefined, before })];
    }
    if (method !== "stream") return result;
    const rows = [];
    for await (const row of result) rows.push(row);
    return rows;
  };
  try {
    const value = await ROUTES[route](db, call);
    return { value: /Where$/.test(method) && Array.isArray(value) ? value.toSorted((a, b) => a.id - b.id) : value };
  } catch ({ code, message, path }) {
    return { code, message, path };
  }
}

export function scopedProperties(target) {
  test("the property test covers every method of a mapper", async () => {
    const { db } = await fixture(target, []);
    const methods = Object.getOwnPropertyNames(Object.getPrototypeOf(db)).concat(Object.keys(db));
    const covered = ["constructor", "with", "transaction", ...Object.keys(callsOn("post")), ...UNSCOPED];
    assert.deepEqual(methods.sort(), covered.sort());
  });

  test("reads by key that several tenants make together get what they get one by one", async () => {
    const { db, log, driver } = await fixture(target, TABLES);
    for (const name in ROWS) await db.insertMany(name, ROWS[name], { returning: false });
    const theirScope = { "*": { tenantId: 8 }, comment: { post: some({ tenantId: 8 }) } };
    const mappers = [db, db.with({ scope: SCOPE }), db.with({ scope: theirScope })];
    // Each call is repeated with several ids, so that there is something to merge.
    const repeated = Object.keys(RELATIONS).flatMap((table) =>
      ["find", "get", "load"].map((method) =>
        tuple(
          array(callsOn(table)[method], { minLength: 2, maxLength: 3 }),
          constantFrom("direct", "with", "deleted"),
        ).map(([list, route]) => list.map(([key]) => ({ route, method, table, args: [key, list[0][1]] }))),
      ),
    );
    let saved = 0;
    const property = fc.asyncProperty(array(oneof(...repeated), { minLength: 2, maxLength: 3 }), async (lists) => {
      const calls = lists.flat().flatMap((call) => mappers.map((mapper) => () => outcomeOf(mapper, call)));
      const oneByOne = [];
      for (const call of calls) oneByOne.push(await call());
      saved += log.splice(0).length;
      assert.deepEqual(await Promise.all(calls.map((call) => call())), oneByOne);
      saved -= log.splice(0).length;
    });
    log.length = 0;
    await fc.assert(property, { seed: 20261224, numRuns: hasPlainPool(driver) ? 25 : 3, endOnFailure: true });
    assert.equal(saved > 0, hasPlainPool(driver));
  });

  test("a tenant gets what it would get alone, and the other's rows never change", {
    skip: target.skipLarge,
  }, async () => {
    const { db, driver } = await fixture(target, TABLES, { mapper: { now: () => new Date(0), logger: undefined } });
    const all = db.with({ deleted: true });
    const mine = db.with({ scope: SCOPE });
    const dump = async (keeps) => {
      const tables = {};
      for (const name in ROWS)
        tables[name] = (await all.all(name, { orderBy: Object.keys(ROWS[name][0]) })).filter(keeps);
      return tables;
    };
    async function reset(keeps) {
      for (const name in ROWS) {
        await all.deleteWhere(name, everyRow);
        await all.insertMany(name, ROWS[name].filter(keeps), { returning: false });
      }
    }

    const routes = Object.keys(ROUTES).filter((route) => route !== "transaction" || !driver.noTransactions);
    const calls = ["tag", "post", "post", "comment"].flatMap((table) =>
      Object.entries(callsOn(table, !driver.noTransactions))
        .filter(([method]) => method !== "syncIds" || table !== "comment")
        .map(([method, args]) =>
          record({ route: constantFrom(...routes), method: constant(method), table: constant(table), args }),
        ),
    );
    const succeeded = new Set();
    const nested = new Set();
    const property = fc.asyncProperty(array(oneof(...calls), { minLength: 20, maxLength: 20 }), async (sequence) => {
      await reset(() => true);
      const theirs = await dump(involvesThem);
      const beside = [];
      for (const call of sequence) beside.push(await outcomeOf(mine, call));
      assert.deepEqual(await dump(involvesThem), theirs);
      const own = await dump((row) => !involvesThem(row));
      for (const row of [...own.post, ...own.tag]) assert.equal(row.tenantId, 7);
      for (const row of own.comment) assert.ok(!isTheirs(row.postId));

      await reset((row) => !involvesThem(row));
      for (const [i, call] of sequence.entries()) {
        const outcome = beside[i];
        // Without the other tenant's rows, an insert of one of their ids would succeed.
        const takesTheirId =
          /^(insert|upsert)/.test(call.method) && [call.args[0]].flat().flatMap(withChildren).some(involvesThem);
        if (takesTheirId) assert.match(`${outcome.code}`, /^(UNIQUE|CHECK)_VIOLATION$/);
        else assert.deepEqual(outcome, await outcomeOf(mine, call));
        if (outcome.code) assert.match(outcome.code, /^(NOT_FOUND|STALE_VERSION|\w+_VIOLATION)$/, outcome.message);
        else succeeded.add(call.method);
        if (call.args[1]?.nested && !outcome.code) nested.add(call.method);
      }
      assert.deepEqual(await dump(() => true), own);
    });
    await fc.assert(property, { seed: 20261221, numRuns: 30, endOnFailure: true });
    assert.deepEqual([...succeeded].sort(), Object.keys(callsOn("post")).sort());
    assert.deepEqual([...nested].sort(), driver.noTransactions ? [] : ["insert", "update"]);
  });
}
