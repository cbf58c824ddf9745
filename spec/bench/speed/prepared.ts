// The baseline's use of each client: a statement is prepared once, and its rows are arrays.
//   one(sql, read)     returns (params, connection) => the first row as `read` makes it, or null
//   all(sql)           returns (params, connection) => rows
//   run(sql)           returns (params, connection) => the number of rows changed
//   transaction(work)  calls work(connection). On SQLite all of these are synchronous, and there is no connection

function sqlJs(database) {
  const [begin, commit] = ["BEGIN IMMEDIATE", "COMMIT"].map((sql) => database.prepare(sql));
  return {
    one(sql, read) {
      const statement = database.prepare(sql);
      return (params) => {
        statement.bind(params);
        const row = statement.step() ? read(statement.get()) : null;
        statement.reset();
        return row;
      };
    },
    all(sql) {
      const statement = database.prepare(sql);
      return (params) => {
        const rows = [];
        statement.bind(params);
        while (statement.step()) rows.push(statement.get());
        statement.reset();
        return rows;
      };
    },
    run(sql) {
      const statement = database.prepare(sql);
      return (params) => {
        statement.run(params);
        return database.getRowsModified();
      };
    },
    transaction(work) {
      begin.run();
      const result = work();
      commit.run();
      return result;
    },
  };
}

function betterSqlite3(database) {
  return {
    one(sql, read) {
      const statement = database.prepare(sql).raw();
      return (params) => {
        const row = statement.get(params);
        return row ? read(row) : null;
      };
    },
    all(sql) {
      const statement = database.prepare(sql).raw();
      return (params) => statement.all(params);
    },
    run(sql) {
      const statement = database.prepare(sql);
      return (params) => statement.run(params).changes;
    },
    transaction: database.transaction((work) => work()).immediate,
  };
}

/** `prepare(sql)` returns (params, connection) => a result, from which the other two take the rows and the count. */
function onServer(prepare, { rowsOf, countOf, transaction }) {
  const reading = (sql, read) => {
    const query = prepare(sql);
    return async (params, connection) => read(await query(params, connection));
  };
  const firstOf = ([row], read) => (row ? read(row) : null);
  return {
    one: (sql, read) => reading(sql, (result) => firstOf(rowsOf(result), read)),
    all: (sql) => reading(sql, rowsOf),
    run: (sql) => reading(sql, countOf),
    transaction,
  };
}

const transactionOn = (borrow) => async (work) => {
  const connection = await borrow();
  await connection.query("BEGIN");
  const result = await work(connection);
  await connection.query("COMMIT");
  connection.release();
  return result;
};

function numbered(sql) {
  let position = 0;
  return sql.replaceAll("?", () => `$${++position}`);
}

function pg(pool) {
  let statements = 0;
  function prepare(sql) {
    const text = numbered(sql);
    const name = `s${++statements}`;
    return (values, client = pool) => client.query({ name, text, values, rowMode: "array" });
  }
  return onServer(prepare, {
    rowsOf: (result) => result.rows,
    countOf: (result) => result.rowCount,
    transaction: transactionOn(() => pool.connect()),
  });
}

function postgresJs(pool) {
  function prepare(sql) {
    const text = numbered(sql);
    return (values, client = pool) => client.unsafe(text, values, { prepare: true }).values();
  }
  return onServer(prepare, {
    rowsOf: (result) => result,
    countOf: (result) => result.count,
    transaction: (work) => pool.begin(work),
  });
}

function mysql2(pool) {
  function prepare(text) {
    const sql = text.replaceAll('"', "`");
    return (values, connection = pool) => connection.execute({ sql, rowsAsArray: true }, values);
  }
  const client = onServer(prepare, {
    rowsOf: ([rows]) => rows,
    countOf: ([header]) => header.affectedRows,
    transaction: transactionOn(() => pool.getConnection()),
  });
  /** Returns (params, connection) => the id of the first new row. */
  function insert(sql) {
    const query = prepare(sql);
    return async (params, connection) => (await query(params, connection))[0].insertId;
  }
  return { ...client, insert };
}

export const PREPARED = {
  "sql.js": sqlJs,
  "better-sqlite3": betterSqlite3,
  pg,
  "postgres.js": postgresJs,
  mysql2,
  "mysql2-no-returning": mysql2,
};
