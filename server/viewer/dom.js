// Builds elements. Text always goes in as text, so a name from an imported file cannot be markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) element.append(child);
  }
  return element;
}

/** An HTML element: h("button", { class: "primary", onclick }, "Play"). */
export const h = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** An SVG element, in the same way. */
export const s = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** The `d` of a path through [x, y] points. */
export const pathOf = (points, closed = false) =>
  points.length ? `M${points.map(([x, y]) => `${x},${y}`).join("L")}${closed ? "Z" : ""}` : "";

/** A labelled menu. An option is a value, or a [value, text] pair. */
export function choice(label, options, value, onChange) {
  const items = options.map((option) => {
    const [key, text] = Array.isArray(option) ? option : [option, option];
    return h("option", { value: key, selected: String(key) === String(value) }, text);
  });
  const onchange = (event) => onChange(event.target.value);
  return h("label", {}, h("span", {}, label), h("select", { "aria-label": label, onchange }, items));
}

/** A labelled slider that shows its value. */
export function slider(label, { min, max, step, value, format = String }, onInput) {
  const output = h("output", {}, format(value));
  const oninput = ({ target }) => {
    output.textContent = format(target.valueAsNumber);
    onInput(target.valueAsNumber);
  };
  const input = h("input", { type: "range", "aria-label": label, min, max, step, value, oninput });
  return h("label", {}, h("span", {}, label), input, output);
}

export function toggle(label, checked, onChange) {
  const onchange = (event) => onChange(event.target.checked);
  return h("label", {}, h("input", { type: "checkbox", checked, onchange }), h("span", {}, label));
}

/** A list of [name, value] figures, for a side panel or a tooltip. */
export const facts = (pairs) =>
  h("dl", { class: "facts" }, pairs.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));

/** What a view shows when there is nothing to draw, with the command that would change that. */
export const empty = (text, command) =>
  h("div", { class: "empty" }, h("p", {}, text), command && h("code", {}, command));

let tooltip = null;

/** Uses the tooltip of the custom element that the pointer is in, or else the page's. */
export function showTooltip({ clientX, clientY, target }, ...content) {
  hideTooltip();
  tooltip = target?.getRootNode().getElementById?.("tooltip") ?? document.getElementById("tooltip");
  if (!tooltip) return;
  tooltip.replaceChildren();
  fill(tooltip, {}, content).hidden = false;
  const { width, height } = tooltip.getBoundingClientRect();
  tooltip.style.left = `${clientX + 14 + width > innerWidth ? clientX - 14 - width : clientX + 14}px`;
  tooltip.style.top = `${Math.min(clientY + 14, innerHeight - height - 8)}px`;
}

export function hideTooltip() {
  if (tooltip) tooltip.hidden = true;
}

/** Shows an error until it is clicked; null clears it. An aborted request is no error. */
export function showError(error) {
  if (error?.name === "AbortError") return;
  const notice = document.getElementById("notice");
  notice.textContent = error?.message ?? "";
  notice.hidden = !error;
  notice.onclick = () => showError(null);
}

const running = new WeakMap();

/** Clears the last error, and marks a view as busy until this and any other `work` has ended. */
export async function whileBusy(root, work) {
  const add = (step) => {
    running.set(root, (running.get(root) ?? 0) + step);
    root.setAttribute("aria-busy", String(running.get(root) > 0));
  };
  showError(null);
  add(1);
  try {
    return await work();
  } finally {
    add(-1);
  }
}

/**
 * Writes a view's state into the address, so that it can be shared, without showing it anew.
 * An `undoable` change gets an entry of its own in the history, so that Back takes it back.
 */
export function remember(view, values, { undoable = false } = {}) {
  const kept = Object.entries(values).filter(([, value]) => value != null && String(value) !== "");
  const address = `#${view}?${new URLSearchParams(kept)}`;
  if (address !== location.hash) history[undoable ? "pushState" : "replaceState"](null, "", address);
}
