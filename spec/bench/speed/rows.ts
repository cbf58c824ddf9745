// The baseline's select lists, and the object literal that each array row becomes.

export const TRACK = `t."trackId", t.name, t."albumId", t."mediaTypeId", t."genreId", t.composer, t.milliseconds,
  t.bytes, t."unitPrice"`;
export const POST = `"postId", "tenantId", title, "createdAt"`;

// The servers return a decimal as text with its scale, and SQLite as a number.
export const price = (value) => (typeof value === "string" ? value : value.toFixed(2));

// The servers' clients make a Date. SQLite has text, in UTC.
export const time = (value) => (typeof value === "string" ? new Date(`${value}Z`) : value);
export const timeText = (date) => date.toISOString().replace("T", " ").slice(0, -1);

export const toTrack = (row) => ({
  trackId: row[0],
  name: row[1],
  albumId: row[2],
  mediaTypeId: row[3],
  genreId: row[4],
  composer: row[5],
  milliseconds: row[6],
  bytes: row[7],
  unitPrice: price(row[8]),
});
export const toSale = (row) => ({
  saleId: row[0],
  trackId: row[1],
  customer: row[2],
  unitPrice: price(row[3]),
  quantity: row[4],
  note: row[5],
});
export const toBill = (row) => ({ billId: row[0], customer: row[1] });
export const toLine = (row) => ({
  lineId: row[0],
  billId: row[1],
  trackId: row[2],
  unitPrice: price(row[3]),
  quantity: row[4],
});
export const toStock = (row) => ({ stockId: row[0], label: row[1], quantity: row[2], version: row[3] });
export const toPost = (row) => ({ postId: row[0], tenantId: row[1], title: row[2], createdAt: time(row[3]) });

/** A group of the report, as every side returns it. */
export const toMonth = (month, count, customers, total) => ({
  month,
  count: Number(count),
  countDistinct: { customerId: Number(customers) },
  sum: { total: price(total) },
});

/** The first day of an invoice's month in UTC, as text. Neither Kysely nor Drizzle has a call for it. */
export const MONTH = {
  sqlite: `date("issuedAt", 'start of month')`,
  postgres: `date_trunc('month', "issuedAt" AT TIME ZONE 'UTC')::date::text`,
  mysql: "DATE_FORMAT(issuedAt, '%Y-%m-01')",
};
