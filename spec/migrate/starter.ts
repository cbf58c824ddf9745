// One of several processes. For each message, it runs the migrations and answers with their names.
// With `killAt`, it kills itself once that many statements other than reads have run.
import { createRequire } from "node:module";
import { betterSqlite3Driver, mysql2Driver, pgDriver } from "../../lib/drivers/index.ts";
import { migrate } from "../../lib/migrate/index.ts";

function open({ url, path, client }) {
  const library = createRequire(client)(client);
  if (path) return betterSqlite3Driver(new library(path));
  return url.startsWith("postgres")
    ? pgDriver(new library.Pool({ connectionString: url }))
    : mysql2Driver(library.createPool(url));
}

function dying(driver, killAt) {
  let count = 0;
  async function acquire() {
    const connection = await driver.acquire();
    return {
      release: (broken) => connection.release?.(broken),
      async run(statement, inTransaction) {
        const result = await connection.run(statement, inTransaction);
        if (!/^\s*(select|show|savepoint|release)\b/i.test(statement.sql) && ++count === killAt)
          process.kill(process.pid, "SIGKILL");
        return result;
      },
    };
  }
  return { ...driver, acquire };
}

process.on("message", async ({ migrations, killAt, ...place }) => {
  const driver = open(place);
  const answer = await migrate(migrations, killAt ? dying(driver, killAt) : driver).then(
    (ran) => ({ ran }),
    (error) => ({ failure: error.message }),
  );
  await driver.close();
  process.send(answer);
});
process.send("ready");
