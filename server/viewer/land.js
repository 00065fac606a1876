// The land outline (Natural Earth, public domain) under the projections that the server names.

const EARTH_RADIUS = 6371.0088;
const MERCATOR_LIMIT = 85.05112878;
const RADIANS = Math.PI / 180;

let loading;

/** Rings of [longitude, latitude]. Longitudes run on past the date line, so no ring is cut. */
export function loadLand() {
  loading ??= fetch(new URL("land.json", import.meta.url))
    .then((response) => response.json())
    .then(({ step, rings }) => rings.map((steps) => unpack(steps, step)));
  return loading;
}

function unpack(steps, step) {
  const ring = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    ring.push([(x += steps[i]) * step, (y += steps[i + 1]) * step]);
  }
  return ring;
}

const northing = (latitude) =>
  Math.asinh(Math.tan(Math.max(-MERCATOR_LIMIT, Math.min(MERCATOR_LIMIT, latitude)) * RADIANS));

/** A function from [longitude, latitude] to kilometres, for the API's `MapProjection`. */
export function projector({ kind, latitude, longitude }) {
  if (kind === "MERCATOR") {
    const middle = northing(latitude);
    return ([lon, lat]) => [
      EARTH_RADIUS * (lon - longitude) * RADIANS,
      EARTH_RADIUS * (middle - northing(lat)),
    ];
  }
  const sin0 = Math.sin(latitude * RADIANS);
  const cos0 = Math.cos(latitude * RADIANS);
  return ([lon, lat]) => {
    const turn = (lon - longitude) * RADIANS;
    const [sin, cos] = [Math.sin(lat * RADIANS), Math.cos(lat * RADIANS)];
    const east = cos * Math.sin(turn);
    const south = sin0 * cos * Math.cos(turn) - cos0 * sin;
    const sine = Math.hypot(east, south);
    const angle = Math.atan2(sine, sin0 * sin + cos0 * cos * Math.cos(turn));
    const scale = sine ? (EARTH_RADIUS * angle) / sine : 0;
    return [east * scale, south * scale];
  };
}

/** The place that a Mercator `projector` takes to these kilometres. */
export function mercatorPlace({ latitude, longitude }, [x, y]) {
  const east = longitude + x / EARTH_RADIUS / RADIANS;
  return {
    latitude: Math.atan(Math.sinh(northing(latitude) - y / EARTH_RADIUS)) / RADIANS,
    longitude: east - 360 * Math.round(east / 360),
  };
}

/** The land as rings of projected kilometres, to be filled by the even-odd rule. */
export function landRings(land, projection) {
  const project = projector(projection);
  if (projection.kind === "MERCATOR") {
    // The world repeats sideways: take the copies that reach the one around the centre.
    return [-360, 0, 360].flatMap((shift) =>
      land
        .filter((ring) => ring.some(([lon]) => Math.abs(lon + shift - projection.longitude) < 180))
        .map((ring) => ring.map(([lon, lat]) => project([lon + shift, lat]))),
    );
  }
  // The far side of the globe is stretched round the rim, and the land that holds the antipode
  // turns inside out. The rim as one more ring turns it back.
  const rings = land.map((ring) => ring.map(project));
  const [lon, lat] = [projection.longitude + 180, -projection.latitude];
  const around = land.filter((ring) => [-360, 0].some((shift) => holds(ring, lon + shift, lat)));
  return around.length % 2 ? [...rings, rim()] : rings;
}

/** An SVG path of the land; `place` takes kilometres to the screen. Use fill-rule="evenodd". */
export function landPath(land, projection, place = (point) => point) {
  const text = (point) => place(point).map((value) => value.toFixed(1));
  return landRings(land, projection)
    .map((ring) => `M${ring.map(text).join("L")}Z`)
    .join("");
}

function holds(ring, x, y) {
  let inside = false;
  ring.forEach(([x1, y1], i) => {
    const [x0, y0] = ring.at(i - 1);
    if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
  });
  return inside;
}

function rim() {
  const radius = Math.PI * EARTH_RADIUS;
  return Array.from({ length: 360 }, (_, degree) => [
    radius * Math.cos(degree * RADIANS),
    radius * Math.sin(degree * RADIANS),
  ]);
}
