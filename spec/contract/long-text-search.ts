// SQLite limits a LIKE pattern to 50,000 bytes, and on Cloudflare to 50.
import assert from "node:assert/strict";
import { test } from "node:test";
import { at, contains, endsWith, not, startsWith } from "../../lib/index.ts";
import { fixture, id, ids, nullable } from "../support/fixture.ts";

const PHRASES = {
  "a short word": "Wörd_",
  "17 CJK characters": "東京都千代田区丸の内一丁目九番一号",
  "a URL": "https://example.com/Päth/😀?q=100%25&sort_by=name!desc&back=\\",
  "text that only its escapes make long": `a${"%_".repeat(13)}`,
  "60,000 characters": `É${"Ab".repeat(30_000)}`,
};
const OPERATORS = { includes: contains, startsWith, endsWith };

export function longTextSearch(target) {
  // As LIKE does on SQLite. The tests' columns are case-sensitive on the other engines.
  const fold = (text) => (target.engine === "sqlite" ? text.replace(/[A-Z]/g, (one) => one.toLowerCase()) : text);

  for (const [name, phrase] of Object.entries(PHRASES)) {
    test(`contains, startsWith and endsWith find ${name}`, async () => {
      const columns = { id, v: nullable("text"), doc: "json" };
      const types = { "item.v": ["TEXT", "text", "MEDIUMTEXT COLLATE utf8mb4_bin"] };
      const { db } = await fixture(target, [{ name: "item", columns }], { types });
      const changed = [phrase.toUpperCase(), phrase.toLowerCase(), phrase.replace(/[%_]/g, "x"), phrase.slice(1)];
      const texts = [phrase, `😀${phrase}`, `${phrase}😀`, `<${phrase}>`, ...changed, "", null];
      const rows = texts.map((v, i) => ({ id: i, v, doc: { v } }));
      await db.insertMany("item", rows, { returning: false });
      const find = async (where) => ids(await db.all("item", { where, select: ["id"], orderBy: "id" }));
      for (const [method, operator] of Object.entries(OPERATORS)) {
        const those = (answer) => ids(rows.filter(({ v }) => v !== null && fold(v)[method](fold(phrase)) === answer));
        assert.deepEqual(await find({ v: operator(phrase) }), those(true), method);
        assert.deepEqual(await find({ v: not(operator(phrase)) }), those(false), method);
        assert.deepEqual(await find({ doc: at("v", operator(phrase)) }), those(true), method);
      }
    });
  }
}
