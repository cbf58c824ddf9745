// SQLite has no type for times. A column that has none stored yet is taken to be like the file's others.
import { quoted } from "../../errors.ts";
import type { CatalogColumn, Problem, Reader, Shape } from "../catalog.ts";

/** What the values of a column whose format had to be chosen say about it. */
export interface TimeEvidence {
  /** Whether they leave the format open, as no values do, or only zeros. */
  readonly open: boolean;
  readonly formats: readonly Shape["format"][];
}

export function timeEvidence(
  reader: Reader,
  column: CatalogColumn,
  chosen: Shape,
  samples: readonly unknown[],
): TimeEvidence | undefined {
  const times = column.shapes.filter(({ type }) => type === "timestamp");
  if (chosen.type !== "timestamp" || times.length < 2) return undefined;
  const formats = times.filter((shape) => reader.holds(shape, samples, column)).map(({ format }) => format);
  return { formats, open: formats.includes("unix") && formats.includes("unixMs") };
}

interface Timed {
  readonly name: string;
  readonly columns: readonly { key: string; actual: CatalogColumn; shape: Shape; time: TimeEvidence | undefined }[];
}

export function shareTimeFormat(tables: readonly Timed[], warn: (warning: Problem) => void): void {
  const telling = tables.flatMap(({ columns }) => columns).filter(({ time }) => time && !time.open);
  const [format, ...others] = new Set(telling.map(({ shape }) => shape.format));
  if (!format || others.length > 0) return;
  for (const { name, columns } of tables) {
    for (const column of columns) {
      const { key, actual, shape, time } = column;
      // A default that writes one of the special formats has put that first, and settles it.
      const isSettled = actual.shapes.find(({ type }) => type === "timestamp")?.format;
      if (isSettled || !time?.open || !time.formats.includes(format) || shape.format === format) continue;
      column.shape = { ...shape, format };
      const guess = `holds no times yet. It is given the format "${format}", which the file's other times have.`;
      const advice = actual.defaultsToNow ? ' Its default writes another, so add touch: "insert".' : "";
      warn({ table: name, column: key, problem: `Column ${quoted(actual.name)} ${guess}${advice}` });
    }
  }
}
