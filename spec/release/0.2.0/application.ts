// A typed application: tables from descriptors, the catalog, validators and code for any table.
import assert from "node:assert/strict";
import * as p from "plainmeta";
import { checkSchema, type IntrospectOptions, introspect, type Problem } from "plainmeta/catalog";
import { connect } from "plainmeta/connect";
import { ensureTables, planTables, tableStatements } from "plainmeta/ddl";
import { fails, is, item, maker, type Shop, schema, useShop } from "./shop.js";

const driver: p.Driver = await connect("sqlite::memory:");
const statements: readonly string[] = tableStatements(schema, p.sqlite);
assert.deepEqual((await planTables(schema, driver)).statements, statements);
assert.deepEqual(await ensureTables(schema, driver), statements);
assert.deepEqual(await ensureTables(schema, driver), []);
assert.deepEqual(await checkSchema(schema, driver), []);
assert.ok(tableStatements(schema, p.postgres).some((text) => text.startsWith('CREATE TABLE "item"')));
assert.ok(tableStatements(schema, p.mysql).some((text) => text.startsWith("CREATE TABLE `item`")));

const db = p.createMapper(schema, driver);
await useShop(db);

const options: IntrospectOptions = { full: true, bigint: "number" };
const found = (await introspect(driver, options)).find(({ name }) => name === "item");
assert.deepEqual(found?.columns.sku, { type: "text", maxLength: 20, unique: true });
assert.deepEqual(found?.columns.stock, { type: "integer", default: 0 });

function repository<N extends p.TableName<Shop>>(mapper: p.Mapper<Shop>, name: N) {
  return {
    get: (id: p.Id<Shop, N>): Promise<p.Row<Shop, N> | null> => mapper.find(name, id),
    list: (where?: p.Where<Shop, N>): Promise<p.Row<Shop, N>[]> => mapper.all(name, { where, limit: 100 }),
    add: (row: p.Insert<Shop, N>): Promise<p.Row<Shop, N>> => mapper.insert(name, row),
    save: (row: p.Update<Shop, N>): Promise<p.Row<Shop, N>> => mapper.update(name, row),
  };
}
const makers = repository(db, "maker");
const added: p.Id<typeof maker> = (await makers.add({ name: "Pilot" })).id;
await makers.save({ id: added, name: "Sailor" });
assert.deepEqual(await makers.list({ name: "Sailor" }), [await makers.get(added)]);
const include = { maker: { select: ["name"] } } as const satisfies p.Include<Shop, "item">;
assert.equal((await db.find("item", 1, { include }))?.maker?.name, "Waterman");

const newItem = p.validator(item, "insert", { fields: ["sku", "price", "labels"] });
const body = newItem.parse({ sku: "cap", price: 9.5, labels: ["spare"] });
is<string>("cap")(body.sku);
is<string>("9.50")((await db.insert("item", { ...body, makerId: added })).price);
assert.throws(() => newItem.parse({ sku: "cap", labels: ["spare", null] }), {
  code: "INVALID_VALUE",
  path: "$.labels[1]",
});
const standard = newItem["~standard"];
const { issues = [] } = standard.validate({ price: "1.999", makerId: 2 });
assert.deepEqual(
  issues.map(({ path }) => path),
  [["sku"], ["price"], ["makerId"]],
);
assert.deepEqual(standard.jsonSchema.input({ target: "openapi-3.0" }).required, ["sku"]);
assert.equal(standard.jsonSchema.output({ target: "draft-2020-12" }).type, "object");
const wholeMaker: p.Validator<p.Row<typeof maker>> = p.validator(maker, "row");
assert.deepEqual(wholeMaker.parse({ id: "7", name: "Nakaya" }), { id: 7, name: "Nakaya" });
assert.equal((await db.update("maker", p.validator(maker, "update").parse({ id: 1, name: "Parker" }))).name, "Parker");

const withColumns = <C extends p.TableDescriptor["columns"]>(columns: C) =>
  schema.with(p.defineTable({ name: "maker", columns: { ...maker.descriptor.columns, ...columns } }));
const grown = withColumns({ country: { type: "text", default: "FR" } });
assert.equal((await ensureTables(grown, driver)).length, 1);
assert.deepEqual(await db.query(p.sql`SELECT country FROM maker WHERE id = 1`), [{ country: "FR" }]);

const changed = withColumns({ country: "integer" });
const problems: readonly Problem[] = (await planTables(changed, driver)).problems;
assert.deepEqual([problems[0].table, problems[0].column], ["maker", "country"]);
await fails(ensureTables(changed, driver), "INVALID_SCHEMA");
await db.close();
