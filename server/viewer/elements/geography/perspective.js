// Between the map and the screen, by the layout's 3 × 3 matrix.

export function apply([a, b, c, d, e, f, g, h, i], [x, y]) {
  const w = g * x + h * y + i;
  return [(a * x + b * y + c) / w, (d * x + e * y + f) / w];
}

/** The adjugate, which undoes a projective matrix as well as its inverse does. */
export const invert = ([a, b, c, d, e, f, g, h, i]) => [
  e * i - f * h, c * h - b * i, b * f - c * e,
  f * g - d * i, a * i - c * g, c * d - a * f,
  d * h - e * g, b * g - a * h, a * e - b * d,
];

/** The part of a ring inside a convex, clockwise outline (Sutherland and Hodgman). */
export function clip(ring, outline) {
  return outline.reduce((points, [x1, y1], side) => {
    const [x0, y0] = outline.at(side - 1);
    const depth = ([x, y]) => (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0);
    const kept = [];
    points.forEach((to, n) => {
      const from = points.at(n - 1);
      const [before, after] = [depth(from), depth(to)];
      const share = before / (before - after);
      if (before < 0 !== after < 0) kept.push(from.map((v, axis) => v + share * (to[axis] - v)));
      if (after >= 0) kept.push(to);
    });
    return kept;
  }, ring);
}
