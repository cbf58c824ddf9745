import { sValidator } from "@hono/standard-validator";
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { Hono } from "hono";
import * as p from "plainmeta";
import * as v from "valibot";
import { z } from "zod";
import { db, is, type Post, post, type User, user } from "./blog.js";

export const newPost = p.validator(post, "insert", { fields: ["title", "price", "tags", "createdAt"] });
type NewPost = { title: string; price?: string; tags?: ("a" | "b")[] | null; createdAt?: Date };
is<NewPost>()(newPost.parse({}));
is<NewPost>()({} as StandardSchemaV1.InferOutput<typeof newPost>);
newPost satisfies StandardSchemaV1 & StandardJSONSchemaV1 & p.Validator<NewPost>;
is<{ id: number; name?: string }>()(p.validator(user, "update", { fields: ["id", "name"] }).parse({}));
is<User>()(p.validator(user, "row").parse({}));
is<Post>()(await db.insert("post", p.validator(post, "insert").parse({})));
is<Post>()(await db.update("post", p.validator(post, "update").parse({})));
// @ts-expect-error: there is no such column.
p.validator(user, "insert", { fields: ["nmae"] });
// @ts-expect-error: the fields leave out a column that a new row needs.
await db.insert("post", newPost.parse({}));

new Hono().post("/", sValidator("json", newPost), async (c) => {
  is<NewPost>()(c.req.valid("json"));
  return c.json((await db.insert("post", { ...c.req.valid("json"), userId: 1 })).id);
});

export const signUp = p.validator(user, "insert", {
  fields: ["name", "bossId"],
  extend: {
    name: z.enum(["Ann", "Bo"]),
    bossId: v.number(),
    password: v.string(),
    note: z.string().optional(),
    age: z.coerce.number().default(0),
    posts: [newPost],
  },
  unknownKeys: "ignore",
});
is<{ name: "Ann" | "Bo"; bossId?: number | null; password: string; note?: string; age: number; posts?: NewPost[] }>()(
  signUp.parse(new FormData()),
);
const edit = p.validator(post, "update", {
  fields: ["id", "state", "tags", "meta"],
  extend: { state: z.string(), tags: [z.string()], meta: z.object({ width: z.literal(1) }), ids: [z.number()] },
});
is<{ id: number; state?: "draft" | "done"; tags?: ("a" | "b")[] | null; meta?: { width: 1 } | null; ids?: number[] }>()(
  edit.parse({}),
);
is<Post>()(await db.insert("post", p.validator(post, "insert", { extend: { title: z.email() } }).parse({})));
const posts = [p.validator(post, "insert", { fields: ["id", "title"] })];
const author = p.validator(user, "update", { fields: ["id", "name"], extend: { posts } }).parse({});
is<Post[]>()((await db.update("user", author, { nested: { posts: { deleteMissing: true } } })).posts);
// @ts-expect-error: a function is not a Standard Schema.
p.validator(user, "insert", { extend: { name: () => true } });

const compute = { fans: { count: "likes" } } as const;
const orderBy = p.parseOrderBy(post, "fans", { fields: ["title"], also: ["fans", "user.name"] });
await db.page("post", { compute, orderBy, limit: 1 });
await db.all("post", { compute, orderBy: p.parseOrderBy(post, "", { fields: ["id"], also: ["fans", "user.name"] }) });
await db.all("post", { orderBy: p.parseOrderBy(post, "", { fields: ["id"] }) });
// @ts-expect-error: nothing here computes "fans".
await db.all("post", { orderBy });
