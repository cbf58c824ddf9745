/** Every table that has been printed, in order. */
export const printedTables = [];

export const paragraph = (text) => console.log(`${text}\n`);

/** The first column is text, and the others are figures. They are aligned, as the manual's tables are. */
export function table(head, rows) {
  const widths = head.map((_, i) => Math.max(3, ...[head, ...rows].map((cells) => cells[i].length)));
  const rule = widths.map((width, i) => (i === 0 ? "-".repeat(width) : ":".padStart(width, "-")));
  const pad = (cell, i) => (i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]));
  printedTables.push([head, rule, ...rows].map((cells) => `| ${cells.map(pad).join(" | ")} |`).join("\n"));
  paragraph(printedTables.at(-1));
}

export const count = (value) => value.toLocaleString("en-US");
export const mebibytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MiB`;
export const verdict = (met) => (met ? "met" : "**missed**");
export const verdictUnless = (misses) =>
  misses.length === 0 ? verdict(true) : `${verdict(false)} (${misses.join("; ")})`;
export const withSpread = ({ median, low, high }) => `${median.toFixed(2)} ±${((high - low) / 2).toFixed(2)}`;

export function duration(ms) {
  const [value, unit] = ms < 1 ? [ms * 1000, "µs"] : [ms, "ms"];
  return `${count(Number(value.toPrecision(3)))} ${unit}`;
}
