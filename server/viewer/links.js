// Links from one view to another.

import { h } from "./dom.js";

/** The fields of an event that `pathsLinks` needs. */
export const PATHS_FIELDS = "id targetNames radialLayouts { target }";

/** Links to the picture of an event, for its first few targets. A name stands for all its addresses. */
export const pathsLinks = ({ id, targetNames, radialLayouts }) =>
  (targetNames.length ? targetNames : radialLayouts.map(({ target }) => target))
    .slice(0, 5)
    .map((target) => h("a", { href: `#paths?${new URLSearchParams({ event: id, target })}` }, `Paths to ${target} →`));
