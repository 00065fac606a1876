// Links from one view to another.

import { h } from "./dom.js";

/** The fields of an event that `pathsLinks` needs. */
export const PATHS_FIELDS = "radialLayouts { target expanded after selection { probes since until } }";

/** Links to the Paths view of an event's probes and time, for its first few targets. */
export const pathsLinks = ({ radialLayouts }) =>
  radialLayouts.slice(0, 5).map(({ target, expanded, after, selection }) => {
    const search = new URLSearchParams({ target, ...selection, at: after, expanded });
    return h("a", { href: `#paths?${search}` }, `Paths to ${target} →`);
  });
