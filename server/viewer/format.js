// Colours, numbers and times as every view shows them. Times are in UTC.

const PALETTE = [
  "#56c8f5", "#ffb454", "#7ddc8c", "#f57f9b", "#b69cff", "#f2e06b",
  "#4fd8c4", "#ff8f6b", "#82a4ff", "#c3e36b", "#ea94e6", "#d9b38c",
];

/** The colour of an index, or a steady one for a name. */
export function colour(key) {
  const index =
    typeof key === "number"
      ? key
      : [...String(key)].reduce((hash, letter) => (hash * 31 + letter.codePointAt(0)) >>> 0, 7);
  return PALETTE[index % PALETTE.length];
}

export const number = (value, digits = 0) =>
  value == null ? "–" : value.toLocaleString("en", { maximumFractionDigits: digits });

export const percent = (share, digits = 0) => (share == null ? "–" : `${number(100 * share, digits)}%`);

export const signed = (value, digits = 0) => `${value > 0 ? "+" : ""}${number(value, digits)}`;

export const asName = (asn) => `AS${asn}`;

export const count = (amount, noun, plural = `${noun}s`) =>
  `${number(amount)} ${amount === 1 ? noun : plural}`;

/** 2026-01-31 12:00, from an RFC 3339 time or from milliseconds. */
export const moment = (time) => new Date(time).toISOString().slice(0, 16).replace("T", " ");

export const clock = (time) => moment(time).slice(11);

const UNITS = [[2 * 86400, 86400, "days"], [7200, 3600, "h"], [60, 60, "min"], [-Infinity, 1, "s"]];

export function duration(seconds) {
  const [, length, unit] = UNITS.find(([least]) => seconds >= least);
  return `${number(seconds / length, seconds < 10 * length ? 1 : 0)} ${unit}`;
}
