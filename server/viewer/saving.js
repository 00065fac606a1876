// Turns a picture on the page into a file that stands alone.

import { h, s } from "./dom.js";

const CAPTION_HEIGHT = 34;
/** Pixels of a PNG to one of the page, so that labels stay sharp in a ticket. */
const PNG_SCALE = 2;

// Style sheets, CSS variables and newer CSS mean nothing to most programs that open SVG files. So
// what the browser made of them is written out as plain attributes.
const INHERITED = [
  "fill", "fill-opacity", "fill-rule", "stroke", "stroke-width", "stroke-opacity", "stroke-dasharray",
  "stroke-linecap", "stroke-linejoin", "paint-order", "font-family", "font-size", "font-weight",
  "font-style", "letter-spacing", "text-anchor", "dominant-baseline", "visibility",
];
const STROKE_LENGTHS = ["stroke-width", "stroke-dasharray"];
const NOT_INHERITED = { opacity: "1", "stop-color": "rgb(0, 0, 0)", "stop-opacity": "1" };

const pixel = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });

function asRgb(colour) {
  pixel.clearRect(0, 0, 1, 1);
  pixel.fillStyle = colour;
  pixel.fillRect(0, 0, 1, 1);
  const [r, g, b, alpha] = pixel.getImageData(0, 0, 1, 1).data;
  return `rgba(${r}, ${g}, ${b}, ${Number((alpha / 255).toFixed(3))})`;
}

/** Colours that are mixed or given by their hue stay in notations of 2023 when they are computed. */
const plain = (value) =>
  value
    .replace(/color\(srgb (\S+) (\S+) ([^\s)]+)(?: \/ ([^)]+))?\)/, (_, r, g, b, alpha = 1) =>
      `rgba(${[r, g, b].map((share) => Math.round(255 * share)).join(", ")}, ${alpha})`)
    .replace(/^ok(lch|lab)\(.*/, asRgb)
    .replace(/calc\(([^()]*)\)/, "$1");

/** A stroke that ignores the zoom would also ignore the size at which the file is shown. */
function inOwnUnits(lengths, element, style) {
  const matrix = style.vectorEffect === "non-scaling-stroke" && element.getScreenCTM();
  return matrix ? lengths.replace(/[\d.]+(?=px)/g, (pixels) => pixels / Math.hypot(matrix.a, matrix.b)) : lengths;
}

/** From an element's own units to its parent's, whether an attribute or CSS moved it. */
function transformOf(element) {
  const [own, parent] = [element.getScreenCTM?.(), element.parentNode.getScreenCTM?.()];
  if (!own || !parent) return null;
  const { a, b, c, d, e, f } = parent.inverse().multiply(own);
  const matrix = [a, b, c, d, e, f].map((value) => Number(value.toFixed(5))).join(" ");
  return matrix === "1 0 0 1 0 0" ? null : `matrix(${matrix})`;
}

function copyOf(element, inherited = null) {
  const style = getComputedStyle(element);
  if (style.display === "none") return "";
  const copy = element.cloneNode(false);
  for (const name of ["style", "class", "transform", "tabindex"]) copy.removeAttribute(name);
  const values = { ...NOT_INHERITED };
  const usual = { ...inherited, ...NOT_INHERITED };
  for (const name of [...INHERITED, ...Object.keys(NOT_INHERITED)]) {
    values[name] = style.getPropertyValue(name);
    if (STROKE_LENGTHS.includes(name)) values[name] = inOwnUnits(values[name], element, style);
    if (values[name] === usual[name]) copy.removeAttribute(name);
    else copy.setAttribute(name, plain(values[name]));
  }
  if (element.localName === "circle") copy.setAttribute("r", parseFloat(style.r) || element.getAttribute("r") || 0);
  const transform = inherited && transformOf(element);
  if (transform) copy.setAttribute("transform", transform);
  for (const child of element.childNodes) copy.append(child instanceof Element ? copyOf(child, values) : child.textContent);
  return copy;
}

/**
 * The text and size of an SVG file, with the ground and the text colour of `host`.
 * What is on a `canvas` beneath the SVG goes in as an image.
 */
export function svgOf(svg, host, caption, canvas) {
  const { backgroundColor, color, fontFamily } = getComputedStyle(host);
  const top = caption ? CAPTION_HEIGHT : 0;
  const [width, height] = [svg.clientWidth, svg.clientHeight + top];
  const picture = copyOf(svg);
  for (const [name, value] of Object.entries({ y: top, width, height: height - top })) picture.setAttribute(name, value);
  const file = s(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}` },
    s("rect", { width, height, fill: plain(backgroundColor) }),
    canvas && s("image", { y: top, width, height: height - top, href: canvas.toDataURL() }),
    picture,
    caption && s("text", { x: 16, y: 23, fill: plain(color), "font-family": fontFamily, "font-size": 14 }, caption),
  );
  return { text: new XMLSerializer().serializeToString(file), width, height };
}

export async function pngOf({ text, width, height }) {
  const image = h("img", { src: URL.createObjectURL(new Blob([text], { type: "image/svg+xml" })) });
  await image.decode().finally(() => URL.revokeObjectURL(image.src));
  const canvas = new OffscreenCanvas(width * PNG_SCALE, height * PNG_SCALE);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob({ type: "image/png" });
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}
