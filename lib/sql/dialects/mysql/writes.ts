import type { WriteSyntax } from "../write-syntax.ts";

export const mysqlWrites: WriteSyntax = {
  returning: false,
  defaultKeyword: true,
  assignsAtOnce: false,

  // The clause fires for any unique key. If the row that it found has another `on`, the sum overflows, so the
  // statement fails as it would elsewhere and no stranger's row is overwritten.
  onConflict(on, assignments) {
    const same = on.map((name) => `${name} = VALUES(${name})`).join(" AND ");
    const guard = `${on[0]} = IF(~0 + ((${same}) IS NOT TRUE), ${on[0]}, ${on[0]})`;
    return ` ON DUPLICATE KEY UPDATE ${[guard, ...assignments].join(", ")}`;
  },

  excluded: (name) => `VALUES(${name})`,
  locksGaps: true,
  joinedWrite: (verb, table) =>
    verb === "UPDATE " ? `UPDATE ${table} JOIN (SELECT 1) AS _one` : `DELETE ${table} FROM ${table}`,
  tellsFirstId: true,
  renumbersZero: true,
  utf8Hex: (sql) => `HEX(CONVERT(${sql} USING utf8mb4))`,
  // INTERVAL searches by halves. ELT gives text, which loses a FLOAT's digits and is bytes to a BIT column.
  pickByKey({ type, array }, ref, key, ids) {
    const asNumber = !array && ["integer", "real", "boolean"].includes(type) ? " + 0" : "";
    return { before: `ELT(INTERVAL(${key}, ${ids}), `, after: `)${asNumber}`, kept: ref + asNumber };
  },
  // The same overflow, whose message quotes the expression.
  failUnless: (marker) => [`~0 + ASCII('${marker}') * ((`, ") IS NOT TRUE) > 0"],
};
