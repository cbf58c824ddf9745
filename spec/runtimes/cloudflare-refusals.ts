// The contract tests that ask for more than Cloudflare's SQLite gives: see support/refusals.ts.

export const durableObjectRefusals = [
  { code: "LIMIT_EXCEEDED", message: /100 values/, tests: ["5,000 conditions in one or", "each of 5,000 floats"] },
  // A worker has one realm.
  { code: "ERR_METHOD_NOT_IMPLEMENTED", message: /runIn/, tests: ["a Date and bytes of another realm"] },
  { code: "LIMIT_EXCEEDED", message: /maximum depth 100/, tests: ["a filter nests 32 deep"] },
  { code: "DATABASE_ERROR", message: /Cloudflare does not allow/, tests: ["a table in another SQL schema"] },
  {
    code: "INVALID_QUERY",
    message: /does not let SQL begin or end/,
    tests: ["nothing runs after a statement has ended"],
  },
];

export const d1Refusals = [
  {
    code: "INVALID_QUERY",
    message: /needs a transaction\. D1 has none/,
    tests: [
      "a transaction resolves to what its callback returns",
      "of two transactions and an insert at once",
      "a nested transaction is a savepoint",
      "awaiting an outer mapper",
      "success is reported only for what was committed",
      "nothing runs after a statement has ended",
      "a COMMIT that fails rejects",
      "a transaction that is over refuses calls",
      "afterCommit runs once the work is visible",
      "a read-only transaction refuses writes",
      "a lock needs a transaction",
      "an aborted call rejects with the signal's reason",
      "a column that is altered under a cached statement",
      "calls inside a stream's loop succeed",
      "a bulk insert that fails inside a transaction",
      "paths and computed values work in a transaction",
    ],
  },
  ...durableObjectRefusals,
];
