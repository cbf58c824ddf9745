import * as p from "plainmeta";
import { db, driver, flag, is, type Like, type Post, type User } from "./blog.js";

const user = { name: "", tenantId: 1 };
const posts = { nested: { posts: true } } as const;
declare const keys: ("id" | "name")[];

is<{ id: number }>()(await db.insert("user", user, { select: ["id"] }));
is<{ id: number; name: string }>()(
  await db.update("user", { id: 1 }, { omit: ["bossId", "tenantId"], where: p.or({ name: "" }) }),
);
is<{ id: number; boss: User | null }>()(
  await db.upsert("user", user, { on: "name", select: ["id"], include: { boss: true } }),
);
is<never[]>()([] as (keyof Awaited<ReturnType<typeof nothing>>)[]);
const nothing = () => db.insert("user", { ...user, posts: [] }, { ...posts, select: [] });

const saved = await db.insert(
  "user",
  { ...user, posts: [{ title: "", state: "done", likes: [{ userId: 1 }] }] },
  { nested: { posts: { nested: { likes: true } } }, select: ["id"] },
);
is<number>()(saved.id);
is<Like[][]>()(saved.posts.map((post) => post.likes));
is<Post[]>()((await db.update("user", saved, posts)).posts);
is<Post[] | undefined>()((await db.insert("user", user, { nested: { posts: flag } })).posts);
is<Post[] | undefined>()((await db.insert("user", user, { ...posts, select: keys })).posts);
is<{ id: number; posts: { title: string }[]; boss: User | null }>()(
  await db.update(
    "user",
    { id: 1, posts: [{ title: "" }, { id: 2, views: p.increment(1n) }] },
    {
      nested: { posts: { deleteMissing: true } },
      select: ["id"],
      include: { boss: true, posts: { select: ["title"] } },
    },
  ),
);
for (const read of await db.all("user", { include: { boss: true, posts: { include: { user: true } } } }))
  await db.update("user", read, posts);

const id = { type: "integer", primaryKey: true, autoIncrement: true } as const;
const shop = p.createMapper(
  p.defineSchema([
    p.defineTable({
      name: "order",
      columns: { id, code: "text" },
      relations: {
        bill: { kind: "hasOne", table: "bill", foreignKey: ["number", "code"], references: ["id", "code"] },
        tagIds: { kind: "belongsToManyIds", table: "tag", through: { sqlName: "order_tag" } },
      },
    }),
    p.defineTable({ name: "bill", columns: { number: "integer", code: "text", total: "real" } }),
    p.defineTable({ name: "tag", columns: { id } }),
  ]),
  driver,
);
is<{ id: number; code: string; bill: { number: number; code: string; total: number } | null; tagIds: number[] }>()(
  await shop.insert("order", { code: "", bill: { total: 1 }, tagIds: [1] }, { nested: { bill: true, tagIds: true } }),
);
await shop.update("order", { id: 1, bill: null }, { nested: { bill: { deleteMissing: true } } });

declare const loose: p.Mapper;
is<Record<string, unknown>>()(
  await loose.insert("any", { rows: [{}] }, { nested: { rows: { nested: { more: true } } } }),
);
export const add = (name: string) => db.insert("user", { ...user, name, posts: [] }, posts);

// Uses of these methods that compiled before they took these options.
declare const declared: Parameters<typeof db.update<"user">>[2];
is<User>()(await db.update("user", { id: 1 }, declared));
is<User>()(await db.upsert("user", user, JSON.parse("{}")));
is<User[]>()(await Promise.all([user].map((db.insert<"user">).bind(db, "user"))));
export const wrapped: Pick<typeof db, "insert"> = { insert: (table, row) => db.insert(table, row) };

// @ts-expect-error: the column may have been omitted.
is<string>()((await db.insert("user", user, flag ? { select: ["id"] } : { omit: ["name"] })).name);
// @ts-expect-error: the relation is not named in `nested`.
await db.insert("user", { ...user, posts: [] });
// @ts-expect-error: nor is this one.
await db.insert("user", { ...user, posts: [{ title: "", likes: [] }] }, posts);
// @ts-expect-error: a new child needs its title.
await db.insert("user", { ...user, posts: [{ id: 1 }] }, posts);
// @ts-expect-error: a child needs a key or a title.
await db.update("user", { id: 1, posts: [{ state: "done" }] }, posts);
// @ts-expect-error: a belongsTo cannot be nested.
await db.insert("user", user, { nested: { boss: true } });
// @ts-expect-error: the option is misspelt.
await db.update("user", { id: 1 }, { nested: { posts: { nested: {}, deleteMising: true } } });
// @ts-expect-error: an upsert takes no `nested`.
await db.upsert("user", user, { select: ["id"], nested: { posts: true } });
// @ts-expect-error: the ids are numbers.
await shop.insert("order", { code: "", tagIds: ["1"] }, { nested: { tagIds: true } });
// @ts-expect-error: the column was omitted.
(await db.insert("user", user, { omit: ["name"] })).name;
