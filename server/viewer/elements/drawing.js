// The base of the custom elements: server, token, theme, events, and saving the picture.

import { graphql, subscribe } from "../api.js";
import { h, hideTooltip } from "../dom.js";
import { download, pngOf, svgOf } from "../saving.js";

const RESIZE_PAUSE = 150;
const SHARED_STYLES = ["../theme.css", "drawing.css"].map((file) => new URL(file, import.meta.url));

/**
 * A subclass names its attributes in `parameters` and its style sheet in `styles`, puts its SVG
 * into `this.frame`, and has `load(signal)`, which asks the server, draws, and returns the data.
 *
 * `load` runs when the element joins a page and when one of those attributes changes. With the
 * attribute `manual` it does not: the page then calls `refresh()`, or the subclass's own methods.
 */
export class Drawing extends HTMLElement {
  static parameters = [];
  static styles = null;
  /** The server lays the drawing out for the element's size, so a new size needs a new load. */
  static fitsViewport = false;

  static get observedAttributes() {
    return ["server", "token", ...this.parameters];
  }

  #problem = h("p", { class: "problem", role: "alert", hidden: true });
  #loading = null;
  #isDue = false;
  #loadedSize = null;

  /** Holds the picture, and fills the element. */
  frame = h("div", { class: "frame" });

  constructor() {
    super();
    const sheets = [...SHARED_STYLES, this.constructor.styles].flat().filter(Boolean);
    const links = sheets.map((href) => h("link", { rel: "stylesheet", href }));
    /** Settles when the style sheets apply. Until then the element has no size. */
    this.styled = Promise.all(links.map((link) => new Promise((done) => (link.onload = link.onerror = done))));
    const save = (format) => this.save(format).catch((error) => this.fail(error));
    const saver = (format) =>
      h("button", { "aria-label": `Save as ${format}`, onclick: () => save(format.toLowerCase()) }, format);
    this.attachShadow({ mode: "open" }).append(
      ...links,
      this.frame,
      h("div", { class: "save", part: "save" }, saver("SVG"), saver("PNG")),
      this.#problem,
      h("div", { id: "tooltip", role: "tooltip", hidden: true }),
    );
    if (this.constructor.fitsViewport) this.#followSize();
  }

  #followSize() {
    let pause;
    const settled = () => {
      const hasChanged = this.#loadedSize && this.#loadedSize !== JSON.stringify(this.size);
      if (hasChanged && this.clientWidth) this.reload();
    };
    new ResizeObserver(() => {
      clearTimeout(pause);
      pause = setTimeout(settled, RESIZE_PAUSE);
    }).observe(this);
  }

  /** In pixels. An element that is hidden still gets a drawing, of a common size. */
  get size() {
    return { width: this.clientWidth || 800, height: this.clientHeight || 480 };
  }

  connectedCallback() {
    this.#refreshSoon();
  }

  disconnectedCallback() {
    this.#loading?.abort();
    hideTooltip();
  }

  attributeChangedCallback(name, before, after) {
    if (before !== after) this.#refreshSoon();
  }

  /** Attributes that are set together cause one request. */
  #refreshSoon() {
    if (this.#isDue) return;
    this.#isDue = true;
    queueMicrotask(() => {
      this.#isDue = false;
      if (this.isConnected && !this.hasAttribute("manual")) this.reload();
    });
  }

  /** Like `refresh`, for callers that leave an error to the element. */
  reload() {
    return this.refresh().catch((error) => this.fail(error));
  }

  /** Loads and draws anew, abandoning a load that is under way. */
  async refresh() {
    this.#loading?.abort();
    const { signal } = (this.#loading = new AbortController());
    this.setAttribute("aria-busy", "true");
    try {
      await this.styled;
      this.#loadedSize = JSON.stringify(this.size);
      const data = await this.load(signal);
      signal.throwIfAborted();
      this.#problem.hidden = true;
      this.emit("load", data);
      return data;
    } finally {
      if (!signal.aborted) this.setAttribute("aria-busy", "false");
    }
  }

  /** Shows an error over the picture, unless a listener of `hopscope-error` prevents that. */
  fail(error) {
    if (error.name === "AbortError" || !this.emit("error", error)) return;
    this.#problem.textContent = error.message;
    this.#problem.hidden = false;
  }

  /** Fires `hopscope-NAME`. False if a listener prevented the default. */
  emit(name, detail) {
    const options = { detail, bubbles: true, composed: true, cancelable: true };
    return this.dispatchEvent(new CustomEvent(`hopscope-${name}`, options));
  }

  /** Fires `hopscope-click`, whose detail is the clicked thing as the API gave it, under its kind. */
  clicked(kind, item) {
    return this.emit("click", { kind, item });
  }

  get #connection() {
    return { server: this.getAttribute("server"), token: this.getAttribute("token") };
  }

  query(text, variables, signal) {
    return graphql(text, variables, { ...this.#connection, signal });
  }

  subscribe(text, variables, onData, options) {
    subscribe(text, variables, onData, { ...this.#connection, ...options });
  }

  /** An attribute as text, or undefined, which leaves a GraphQL variable at its default. */
  text(name) {
    return this.getAttribute(name) || undefined;
  }

  number(name) {
    const value = this.text(name) && Number(this.text(name));
    if (Number.isNaN(value)) throw new Error(`${name} must be a number, not "${this.text(name)}"`);
    return value;
  }

  list(name) {
    return this.text(name)?.split(",").map((item) => item.trim());
  }

  json(name) {
    try {
      return this.text(name) && JSON.parse(this.text(name));
    } catch (error) {
      throw new Error(`${name} must be JSON: ${error.message}`);
    }
  }

  /** An attribute that is on when it is there, unless it says "false". */
  flag(name, otherwise = false) {
    return this.hasAttribute(name) ? this.getAttribute(name) !== "false" : otherwise;
  }

  /** An attribute that the element cannot do without. */
  required(name) {
    if (!this.text(name)) throw new Error(`<${this.localName}> needs the attribute "${name}"`);
    return this.text(name);
  }

  /** Sets several attributes. Null, undefined and an empty list remove one; an object is JSON. */
  configure(values) {
    for (const [name, value] of Object.entries(values)) {
      if (value == null || String(value) === "") this.removeAttribute(name);
      else this.setAttribute(name, value.constructor === Object ? JSON.stringify(value) : value);
    }
    return this;
  }

  /** A line above a saved picture, which says what it shows. */
  get caption() {
    return "";
  }

  /** The picture as it stands, as a Blob of a file that needs nothing else. `format` is svg or png. */
  async picture(format = "svg") {
    const svg = this.frame.querySelector("svg");
    if (!svg) throw new Error("There is no picture to save yet.");
    const drawn = svgOf(svg, this, this.caption, this.frame.querySelector("canvas"));
    return format === "png" ? pngOf(drawn) : new Blob([drawn.text], { type: "image/svg+xml" });
  }

  async save(format = "svg") {
    download(`${this.localName}.${format}`, await this.picture(format));
  }
}
