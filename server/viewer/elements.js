// Hopscope's drawings as custom elements, for any page. See docs/elements.md.

export { Drawing } from "./elements/drawing.js";
