import * as p from "plainmeta";
import { type Blog, builder, db, driver, flag, is, type Like, type Post, type User } from "./blog.js";

// Every kind of computed value.
const [post] = await db.all("post", {
  select: ["id"],
  compute: {
    liked: { exists: "likes", where: { userId: 7, post: p.some({ state: "done" }) } },
    total: { count: "likes", where: p.or({ userId: 1 }, { user: p.some({ name: p.like("a%") }) }) },
    heading: "title",
    author: "user.name",
    top: "user.boss.boss.boss.boss.boss.boss.boss.name",
    month: { period: "month", field: "createdAt" },
    gone: { period: "day", field: "deletedAt" },
    size: { type: "integer", sql: p.sql`length(${p.sql.column("title")})` },
    words: {
      type: "text",
      nullable: true,
      sql: p.sql`''`,
      codec: { encode: (words: string[]) => words.join(), decode: (text: string) => text.split(",") },
    },
    lastFan: { max: "likes.user.name" },
  },
  having: { total: p.gt(2), liked: true, author: p.or(null, p.like("a%")), month: p.ge("2024-01-01") },
  orderBy: [{ field: "total", desc: true }, "user.boss.name", "id", p.sql`1`],
});
is<{
  id: number;
  liked: boolean;
  total: number;
  heading: string;
  author: string | null;
  top: string | null;
  month: string;
  gone: string | null;
  size: number;
  words: string[] | null;
  lastFan: string | null;
}>()(post);

const [user] = await db.all("user", {
  select: [],
  compute: {
    spent: { sum: "posts.price", where: { state: p.eq("done"), tags: p.hasAny(["a"]), deletedAt: p.eq(null) } },
    seen: { sum: "posts.views", where: { state: p.oneOf(["done"]), id: p.gt(p.sql`1`) } },
    mean: { avg: "posts.price" },
    first: { min: "posts.createdAt" },
    best: { max: "posts.state" },
  },
  having: p.and({ spent: p.ge("5.00") }, p.not({ best: "draft" })),
});
is<{
  spent: string | null;
  seen: bigint | null;
  mean: number | null;
  first: Date | null;
  best: "draft" | "done" | null;
}>()(user);
await db.all("user", { compute: { best: { max: "posts.state" } }, having: { best: p.eq("done") } });

// In every read, include and the builder.
const counting = { select: ["name"], compute: { n: { count: "posts" } }, having: { n: 1 } } as const;
type Counted = { name: string; n: number };
is<Counted | null>()(await db.find("user", 1, counting));
is<Counted | null>()(await db.findBy("user", { id: 1 }, { ...counting, orderBy: "n" }));
is<Counted[]>()((await db.page("user", { ...counting, orderBy: "n", limit: 1 })).rows);
is<number>()((await db.page("user", { ...counting, limit: 1, total: true })).total);
for await (const row of db.stream("user", counting)) is<Counted>()(row);
is<Counted | null>()((await db.load("like", { userId: 1 }, { user: counting })).user);
is<Counted[]>()(builder.select("user", counting).decode([]));
is<Counted[]>()(builder.selectById("user", 1, counting).decode([]));
is<Counted[]>()(builder.selectRelation("post", { userId: 1 }, "user", counting).decode([]));
is<{ id: number; posts: { title: string; n: number; user: Counted | null }[] }[]>()(
  await db.all("user", {
    omit: ["name", "bossId", "tenantId"],
    include: {
      posts: {
        select: ["title"],
        compute: { n: { count: "likes", where: { post: p.some({ state: p.eq("done") }) } } },
        having: { n: p.between(1, 2) },
        orderBy: [{ field: "n", desc: true }, "user.boss.name"],
        include: { user: counting },
      },
    },
  }),
);
const kept = { posts: { compute: { n: { count: "likes" } }, orderBy: "n" } } as const satisfies p.Include<Blog, "user">;
is<number>()((await db.all("user", { include: kept }))[0].posts[0].n);

// Arrays and JSON.
is<("a" | "b")[] | null>()(({} as Post).tags);
await db.count("post", { tags: p.and(p.hasAll(["a"]), p.not(p.hasAny(["b"]))), meta: p.at("width", p.gt(9)) });
await db.count("post", p.or({ tags: ["a", "b"] }, { tags: p.ne(["a"]) }, { meta: p.not(p.at(["a", 0], "x")) }));
await db.count("post", { meta: p.at("tags", p.or(p.hasAny(["a"]), p.hasAll([1, 2]), p.at("b", true))) });

// Aggregates.
is<
  {
    "user.boss.name": string | null;
    month: string;
    count: number;
    countDistinct: { userId: number };
    sum: { price: string | null; n: number | null };
    max: { "user.name": string | null };
  }[]
>()(
  await db.aggregate("post", {
    compute: { month: { period: "month", field: "createdAt" }, n: { count: "likes" } },
    groupBy: ["user.boss.name", "month"],
    count: true,
    countDistinct: "userId",
    sum: ["price", "n"],
    max: "user.name",
    having: { count: p.gt(2), "sum.price": p.ge("5.00"), "max.user.name": p.like("a%"), month: p.ne("2024-01-01") },
    orderBy: [{ field: "sum.price", desc: true }, "countDistinct.userId"],
    limit: 5,
    offset: 1,
  }),
);
is<{ year: string | null }[]>()(
  await db.aggregate("like", { compute: { year: { period: "year", field: "post.createdAt" } }, groupBy: "year" }),
);
await db.aggregate("post", { groupBy: "state", count: true, having: p.or({ count: 1 }, { state: "done" }) });
await db.aggregate("post", { groupBy: "state", having: { state: p.oneOf(["done"]) }, orderBy: "state" });

// What may be null or missing is typed so.
const note = { type: "text" as const, nullable: true };
const noted = p.defineTable({ name: "noted", columns: { note } });
is<{ note: string | null }>()({} as p.Row<typeof noted>);
is<{ note?: string | null }>()({} as p.Insert<typeof noted>);
declare const either: "name" | "tenantId";
is<{ name?: string; tenantId?: number; count?: number }[]>()(
  await db.aggregate("user", { groupBy: either, count: flag }),
);
is<{ id: number; name?: string }[]>()(await db.aggregate("user", { groupBy: flag ? ["id"] : ["id", "name"] }));
is<{ min: { name?: string | null; tenantId?: number | null } }[]>()(await db.aggregate("user", { min: either }));
is<{ id: number; name?: string }[]>()(await db.all("user", { select: flag ? ["id"] : ["id", "name"] }));
is<{ id: number; name?: string; tenantId?: number }[]>()(await db.all("user", { select: ["id", either] }));
is<{ postId: number; userId?: number }[]>()(await db.all("like", { select: flag ? ["postId"] : undefined }));
is<{ postId: number; userId?: number }[]>()(await db.all("like", { omit: flag ? ["userId"] : [] }));
is<{ postId: number; userId?: number }[]>()(await db.all("like", flag ? { select: ["postId"] } : {}));
is<User | null | undefined>()((await db.all("like", { include: flag ? { user: true } : undefined }))[0].user);
is<User | null | undefined>()((await db.all("like", { include: flag ? { user: true } : { post: true } }))[0].user);
is<User | null | undefined>()((await db.all("like", { ...(flag && { include: { user: true } }) }))[0].user);
is<{ id: number; name?: string } | null>()(
  (await db.all("like", { include: { user: { select: flag ? ["id"] : ["id", "name"] } } }))[0].user,
);
is<number | undefined>()((await db.all("user", { compute: flag ? { n: { count: "posts" } } : {} }))[0].n);

// Options that were declared apart from their call.
declare const declared: p.Include<Blog, "post">;
is<Like[] | undefined>()(
  (await db.all("post", { include: declared }))[0].likes?.map(({ postId, userId }) => ({ postId, userId })),
);
const including = <const I extends p.Include<Blog, "like">>(include: I) => db.all("like", { include });
is<User | null>()((await including({ user: true }))[0].user);
const picking = <K extends keyof User>(select: K[]) => db.all("user", { select });
is<string>()((await picking(["name"]))[0].name);

// Tables that the compiler does not know.
declare const descriptors: p.TableDescriptor[];
const loose = p.createMapper(p.defineSchema(descriptors.map((descriptor) => p.defineTable(descriptor))), driver);
is<Record<string, unknown>[]>()(
  await loose.all("any", {
    compute: { n: { count: "b" } },
    having: { n: p.gt(1) },
    orderBy: ["n", "a.b"],
    omit: ["c"],
  }),
);
await loose.aggregate("any", { groupBy: "a.b", sum: "c", having: { "sum.c": p.gt(1) }, orderBy: "sum.c" });
await loose.with({ scope: { any: { a: 1 }, "*": { b: 2 } } }).update("any", { id: 1, n: p.increment(1) });
