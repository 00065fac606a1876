// Stacks series with d3-shape. Reads a list of tables on stdin; writes order, baseline and time.

import { readFileSync } from "node:fs";
import { stack, stackOffsetWiggle, stackOrderInsideOut } from "d3-shape";

function measure(rows) {
  const layout = stack()
    .keys([...rows.keys()])
    .value((_, row, point) => rows[row][point])
    .order(stackOrderInsideOut)
    .offset(stackOffsetWiggle);
  const times = Array.from({ length: 9 }, () => {
    const started = performance.now();
    layout(rows[0]);
    return (performance.now() - started) / 1000;
  });
  const layers = layout(rows[0]).sort((a, b) => a.index - b.index);
  return {
    order: layers.map(({ key }) => key),
    baseline: layers[0].map(([lower]) => lower),
    seconds: times.sort((a, b) => a - b)[4],
  };
}

console.log(JSON.stringify(JSON.parse(readFileSync(0, "utf8")).map(measure)));
