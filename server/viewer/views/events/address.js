// The Events view's state in the address: #events?minImpact=5&weights=1,1,0,0,0&event=7,9.

const LISTS = ["ids", "excludedIds", "targets", "probes", "kinds", "effects", "signals", "impactedAsns", "causeAsns", "causeAddresses", "statuses"];
const NUMBERS = ["minImpact", "maxImpact", "minCauseScore"];
const TEXTS = ["since", "until", "minSeverity"];
const RECORDS = { timeOfDay: [["start", "end", "timeZone"], String], area: [["south", "north", "west", "east"], Number] };
const USUAL = { weights: { probes: 1, causes: 1, time: 1, targets: 0, asns: 0 }, period: "ABSOLUTE", threshold: 0.5 };
const PARTS = Object.keys(USUAL.weights);

const split = (text) => text.split(",").filter(Boolean);
const record = (keys, text, parse) => Object.fromEntries(split(text).slice(0, keys.length).map((value, n) => [keys[n], parse(value)]));
const joined = (keys, values) => values && keys.map((key) => values[key] ?? "").join();

export function readAddress(params) {
  const filter = {};
  for (const [key, text] of params) {
    if (LISTS.includes(key)) filter[key] = split(text);
    else if (NUMBERS.includes(key)) filter[key] = Number(text);
    else if (TEXTS.includes(key)) filter[key] = text;
    else if (Object.hasOwn(RECORDS, key)) filter[key] = record(RECORDS[key][0], text, RECORDS[key][1]);
  }
  const [latitude, longitude, zoom] = split(params.get("map") ?? "").map(Number);
  return {
    filter,
    weights: { ...USUAL.weights, ...record(PARTS, params.get("weights") ?? "", Number) },
    period: params.get("period") ?? USUAL.period,
    threshold: Number(params.get("threshold") ?? USUAL.threshold),
    selected: params.getAll("event").flatMap(split),
    camera: zoom == null ? {} : { centre: { latitude, longitude }, zoom },
  };
}

/** What is as usual is left out, so that addresses stay short. */
export function addressOf({ filter, weights, period, threshold, selected }, { centre, zoom }) {
  const unusual = (value, usual) => (value === usual ? null : value);
  const records = Object.entries(RECORDS).map(([key, [fields]]) => [key, joined(fields, filter[key])]);
  return {
    ...filter,
    ...Object.fromEntries(records),
    weights: unusual(joined(PARTS, weights), joined(PARTS, USUAL.weights)),
    period: unusual(period, USUAL.period),
    threshold: unusual(threshold, USUAL.threshold),
    event: [...selected],
    map: centre && [centre.latitude, centre.longitude, zoom].map((value) => Number(value.toFixed(4))),
  };
}
