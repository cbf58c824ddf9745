import { hex } from "../../../schema/bytes.ts";
import type { WriteSyntax } from "../write-syntax.ts";
import { literal } from "./json.ts";

export const mysqlWrites: WriteSyntax = {
  returning: false,
  defaultKeyword: true,
  assignsAtOnce: false,

  // The clause fires for any unique key. If the row that it found has other values in the `on` columns, the sum
  // overflows. The statement then fails as it would on other databases, and no unrelated row is overwritten.
  onConflict(on, assignments, indexWhere) {
    const same = on
      .map((name) => `${name} = VALUES(${name})`)
      .concat(indexWhere ?? [])
      .join(" AND ");
    const guard = `${on[0]} = IF(~0 + ((${same}) IS NOT TRUE), ${on[0]}, ${on[0]})`;
    return ` ON DUPLICATE KEY UPDATE ${[guard, ...assignments].join(", ")}`;
  },

  indexLiteral: (value) => (typeof value === "string" ? literal(value) : `X'${hex(value)}'`),
  excluded: (name) => `VALUES(${name})`,
  locksGaps: true,
  joinedWrite: (verb, table) =>
    verb === "UPDATE " ? `UPDATE ${table} JOIN (SELECT 1) AS _one` : `DELETE ${table} FROM ${table}`,
  tellsFirstId: true,
  renumbersZero: true,
  utf8Hex: (sql) => `HEX(CONVERT(${sql} USING utf8mb4))`,
  // INTERVAL is a binary search. ELT returns text, which loses a FLOAT's digits, and which a BIT column takes for
  // bytes.
  pickByKey({ type, array }, ref, key, ids) {
    const asNumber = !array && ["integer", "real", "boolean"].includes(type) ? " + 0" : "";
    return { before: `ELT(INTERVAL(${key}, ${ids}), `, after: `)${asNumber}`, kept: ref + asNumber };
  },
  // Fails by overflowing, as above. The error message quotes the expression, and so holds the marker.
  failUnless: (marker) => [`~0 + ASCII('${marker}') * ((`, ") IS NOT TRUE) > 0"],
};
