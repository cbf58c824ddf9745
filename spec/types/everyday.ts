import * as p from "plainmeta";
import { builder, db, driver, flag, is, type Post, type User } from "./blog.js";

is<User>()(await db.get("user", 1));
is<{ name: string }>()(await db.getBy("user", { id: 1 }, { select: ["name"] }));
// @ts-expect-error the id is a number
await db.get("user", "1");

declare const text: string | undefined;
const title = text ? p.contains(text, { ignoreCase: true }) : undefined;
is<Post[]>()(await db.all("post", { where: p.omitUndefined({ title, state: flag ? "done" : undefined }) }));
await db.count("post", p.omitUndefined({ title: text, user: p.some(p.omitUndefined({ name: text })) }));
await db.count("post", p.and({ id: 1 }, p.omitUndefined({ title: text })));
await db.count("post", { title: p.or(...["a", "b"].map(p.startsWith)) });
// @ts-expect-error there is no such column
await db.all("post", { where: p.omitUndefined({ title, titel: text }) });
// @ts-expect-error the id is a number
await db.count("post", p.omitUndefined({ id: text }));

const page = await db.page("user", { limit: 2, offset: 2, previous: true, total: true });
is<string | null>()(page.previous);
is<number>()(page.total);
is<string | null>()((await db.page("user", { limit: 2, before: page.previous })).previous);
is<string | null | undefined>()((await db.page("user", { limit: 2 })).previous);

const row = { userId: 1, title: "" };
is<Post>()(await db.upsert("post", row, { update: ["title"] }));
const update = { views: p.increment(p.incoming("views")), title: p.incoming("title") };
await db.upsertMany("post", [row], { update });
builder.upsert("post", row, { update });
// @ts-expect-error there is no such column
await db.upsert("post", row, { update: ["titel"] });
// @ts-expect-error there is no such column
await db.upsert("post", row, { update: { views: p.increment(p.incoming("vews")) } });
// @ts-expect-error only an upsert has an incoming row
await db.updateWhere("post", { id: 1 }, { views: p.increment(p.incoming("views")) });

const note = p.defineTable({ name: "note", columns: { tenantId: { type: "integer", fromScope: true }, body: "text" } });
const mine = p.createMapper(p.defineSchema([note]), driver).with({ scope: { "*": { tenantId: 7 } }, strict: true });
is<{ tenantId: number; body: string }>()(await mine.insert("note", { body: "" }));
db.with({ scope: { "*": { tenantId: 7 }, post: p.everyRow, like: p.everyRow }, strict: true });
