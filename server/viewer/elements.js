// Hopscope's drawings as custom elements, for any page. See docs/elements.md.

export { Anchored } from "./elements/anchored.js";
export { Anycast } from "./elements/anycast.js";
export { Columns } from "./elements/columns.js";
export { Drawing } from "./elements/drawing.js";
export { Embedding } from "./elements/embedding.js";
export { EventMap } from "./elements/event-map.js";
export { EventSimilarity } from "./elements/event-similarity.js";
export { Paths } from "./elements/paths.js";
export { Retina } from "./elements/retina.js";
export { Streams } from "./elements/streams.js";
