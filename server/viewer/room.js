// Keeps labels from touching each other and the nodes. All sizes are in pixels.

const CELL = 80;
const ruler = new OffscreenCanvas(1, 1).getContext("2d");
const FONTS = "Inter, system-ui, sans-serif"; // --sans in theme.css

export function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${FONTS}`;
  return ruler.measureText(text).width;
}

/** Which rectangles are taken, kept in a coarse grid. A box is [middle x, middle y, width, height]. */
export function createRoom() {
  const cells = new Map();

  function* around([x, y, width, height]) {
    for (let column = Math.floor((x - width / 2) / CELL); column * CELL < x + width / 2; column++) {
      for (let row = Math.floor((y - height / 2) / CELL); row * CELL < y + height / 2; row++) {
        const key = `${column} ${row}`;
        yield cells.get(key) ?? cells.set(key, []).get(key);
      }
    }
  }

  const areApart = ([x, y, width, height], [u, v, w, h]) =>
    2 * Math.abs(x - u) >= width + w || 2 * Math.abs(y - v) >= height + h;

  function take(box) {
    for (const cell of around(box)) cell.push(box);
  }

  /** Takes the first of the boxes that is free, and gives it; undefined if none is. */
  function claim(boxes) {
    const free = boxes.find((box) => [...around(box)].flat().every((other) => areApart(box, other)));
    if (free) take(free);
    return free;
  }

  return { take, claim };
}
