// SQLite has no timestamp type. A column with no values yet is assumed to have the same format as the file's other
// timestamps.
import { quoted } from "../../errors.ts";
import type { CatalogColumn, Problem, Reader, Shape } from "../catalog.ts";

/** What a timestamp column's sampled values show about its format. */
export interface TimeEvidence {
  /** Whether the format is undetermined, because there are no values or only zeros. */
  readonly undetermined: boolean;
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
  return { formats, undetermined: formats.includes("unix") && formats.includes("unixMs") };
}

interface TableWithTimes {
  readonly name: string;
  readonly columns: readonly { key: string; actual: CatalogColumn; shape: Shape; time: TimeEvidence | undefined }[];
}

export function shareTimeFormat(tables: readonly TableWithTimes[], warn: (warning: Problem) => void): void {
  const determined = tables.flatMap(({ columns }) => columns).filter(({ time }) => time && !time.undetermined);
  const [format, ...others] = new Set(determined.map(({ shape }) => shape.format));
  if (!format || others.length > 0) return;
  for (const { name, columns } of tables) {
    for (const column of columns) {
      const { key, actual, shape, time } = column;
      // If the default writes a particular format, that format is first in `shapes` and is kept.
      const defaultFormat = actual.shapes.find(({ type }) => type === "timestamp")?.format;
      if (defaultFormat || !time?.undetermined || !time.formats.includes(format) || shape.format === format) continue;
      column.shape = { ...shape, format };
      const guess = `holds no times yet. It is given the format "${format}", which the file's other times have.`;
      const advice = actual.defaultsToNow ? ' Its default writes a different format, so add touch: "insert".' : "";
      warn({ table: name, column: key, problem: `Column ${quoted(actual.name)} ${guess}${advice}` });
    }
  }
}
