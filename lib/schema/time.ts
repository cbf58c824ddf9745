import { type AsRead, recall, remember } from "./as-read.ts";

const TIMESTAMP =
  /^\d{4,6}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?)? ?(?:Z|[+-]\d\d(?::?\d\d)?(?::\d\d)?)?)?(?: BC)?$/i;

export const GREATEST_TIME = 8.64e15;
const DAY = 86_400_000;
const DAYS_IN_MONTH = [0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const TWO_DIGITS = /* @__PURE__ */ Array.from({ length: 100 }, (_, n) => `${n}`.padStart(2, "0"));

/** Whether a Date is valid and in the years 1 to 9999, which every database can store and sort. */
export function isStorable(date: Date): boolean {
  const time = date.getTime();
  return time >= -62135596800000 && time <= 253402300799999;
}

/** Returns a Date, converting one from another realm, such as an iframe. Returns undefined for anything else. */
export function asDate(value: unknown): Date | undefined {
  if (value instanceof Date) return value;
  return Object.prototype.toString.call(value) === "[object Date]" ? new Date(value as Date) : undefined;
}

/** Returns the note of a Date's stored form, unless the Date has changed since it was read. */
export function timeAsRead(value: unknown): AsRead | undefined {
  const note = recall(value);
  return note && value instanceof Date && note.time === value.getTime() ? note : undefined;
}

function isDigitAt(text: string, at: number): boolean {
  return at < text.length && text.charCodeAt(at) >= 48 && text.charCodeAt(at) <= 57;
}

const twoDigitsAt = (text: string, at: number): number =>
  (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;

/** Days since 1970, or NaN for a day that does not exist. Date.UTC is slower, and treats the year 44 as 1944. */
function dayNumber(year: number, month: number, day: number): number {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (day < 1 || day > (month === 2 && !isLeap ? 28 : (DAYS_IN_MONTH[month] ?? 0))) return Number.NaN;
  // In a year that starts in March, the leap day comes last, and any five months in a row have 153 days.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return years * 365 + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 719_469;
}

/** Parses the UTC offset at position `start`, in seconds. Returns 0 if there is none. */
function zoneOffset(text: string, start: number): number {
  let at = text[start] === " " ? start + 1 : start;
  const sign = text[at++];
  if (sign !== "+" && sign !== "-") return 0;
  let seconds = 0;
  for (let unit = 3600; isDigitAt(text, at); unit /= 60) {
    seconds += twoDigitsAt(text, at) * unit;
    at += at + 2 < text.length && text[at + 2] === ":" ? 3 : 2;
  }
  return sign === "-" ? -seconds : seconds;
}

/**
 * Parses a timestamp in a database's format or in ISO 8601. With no offset it is UTC. The regex only validates the
 * text: reading its numbers by position is several times faster than capturing them.
 */
export function parseTimestamp(text: string): Date | undefined {
  if (!TIMESTAMP.test(text)) return undefined;
  const { length } = text;
  let at = 0;
  let year = 0;
  while (isDigitAt(text, at)) year = year * 10 + text.charCodeAt(at++) - 48;
  const isBc = text[length - 1] === "C" || text[length - 1] === "c";
  let time = dayNumber(isBc ? 1 - year : year, twoDigitsAt(text, at + 1), twoDigitsAt(text, at + 4)) * DAY;
  at += 6;

  // Hours, minutes and seconds each follow a one-character separator.
  for (let unit = 3_600_000; isDigitAt(text, at + 1) && (unit > 1000 || text[at] === ":"); unit /= 60, at += 3) {
    time += twoDigitsAt(text, at + 1) * unit;
  }
  let micros = 0;
  if (at < length && text[at] === ".") {
    for (let unit = 100_000; isDigitAt(text, ++at); unit = Math.floor(unit / 10))
      micros += (text.charCodeAt(at) - 48) * unit;
    time += Math.floor(micros / 1000);
  }
  if (at < length) time -= zoneOffset(text, at) * 1000;
  if (!(Math.abs(time) <= GREATEST_TIME)) return undefined;

  const date = new Date(time);
  if (micros % 1000 > 0) remember(date, { time, micros: micros % 1000 });
  return date;
}

export function isDate(value: unknown): value is string {
  return typeof value === "string" && value.length === 10 && value >= "0001" && parseTimestamp(value) !== undefined;
}

const threeDigits = (n: number): string => `${1000 + n}`.slice(1);

/** Formats the date and the time to the second, in UTC. This is several times faster than `toISOString`. */
function toSeconds(date: Date, separator: string): string {
  const year = date.getUTCFullYear();
  const day = `${TWO_DIGITS[Math.floor(year / 100)]}${TWO_DIGITS[year % 100]}-${TWO_DIGITS[date.getUTCMonth() + 1]}-${TWO_DIGITS[date.getUTCDate()]}`;
  return `${day}${separator}${TWO_DIGITS[date.getUTCHours()]}:${TWO_DIGITS[date.getUTCMinutes()]}:${TWO_DIGITS[date.getUTCSeconds()]}`;
}

/** The digits after the second: milliseconds, and microseconds if the Date was read with any. */
function fractionOf(date: Date): string {
  const micros = timeAsRead(date)?.micros;
  return threeDigits(date.getUTCMilliseconds()) + (micros ? threeDigits(micros) : "");
}

/** Formats a Date in ISO 8601. The Date must pass `isStorable`. */
export function isoTimestamp(date: Date): string {
  return `${toSeconds(date, "T")}.${fractionOf(date)}Z`;
}

/** `YYYY-MM-DD HH:MM:SS` in UTC, plus any fraction of a second. It sorts correctly with SQLite's CURRENT_TIMESTAMP. */
export function formatTimestamp(date: Date): string {
  const fraction = fractionOf(date);
  return fraction === "000" ? toSeconds(date, " ") : `${toSeconds(date, " ")}.${fraction}`;
}
