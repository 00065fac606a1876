// Colours, numbers and times as every view shows them. Times are in UTC.

// Each hue on a light ground, and on a dark one.
const PALETTE = [
  ["#1596cc", "#56c8f5"], ["#e08a14", "#ffb454"], ["#33a34a", "#7ddc8c"], ["#dd4d72", "#f57f9b"],
  ["#8463e0", "#b69cff"], ["#b39c0c", "#f2e06b"], ["#11a490", "#4fd8c4"], ["#e6613a", "#ff8f6b"],
  ["#4f78e6", "#82a4ff"], ["#7fa61c", "#c3e36b"], ["#c455be", "#ea94e6"], ["#a87c4f", "#d9b38c"],
].map(([light, dark]) => `light-dark(${light}, ${dark})`);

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

/** "RIPE-NCC", from a registry's "RIPE-NCC-AS Reseaux IP Europeens, NL", which starts with a handle. */
export const briefName = (name) =>
  /^[A-Z\d][A-Z\d_-]{2,}(?= |,|$)/.exec(name)?.[0].replace(/^ASN?-|-ASN?(-AP|\d*)$/g, "") ?? name.split(/ - |, /)[0];
