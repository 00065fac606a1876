// The base of the custom elements: server, token, theme, events, and saving the picture.

import { graphql, subscribe } from "../api.js";
import { h, hideTooltip } from "../dom.js";
import { download, pngOf, svgOf } from "../saving.js";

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

  static get observedAttributes() {
    return ["server", "token", ...this.parameters];
  }

  #problem = h("p", { class: "problem", role: "alert", hidden: true });
  #loading = null;
  #isDue = false;

  /** Holds the picture, and fills the element. */
  frame = h("div", { class: "frame" });

  constructor() {
    super();
    const sheets = [...SHARED_STYLES, this.constructor.styles].filter(Boolean);
    const links = sheets.map((href) => h("link", { rel: "stylesheet", href }));
    /** Settles when the style sheets apply. Until then the element has no size. */
    this.styled = Promise.all(links.map((link) => new Promise((done) => (link.onload = link.onerror = done))));
    const saver = (format) =>
      h("button", { "aria-label": `Save as ${format}`, onclick: () => this.save(format.toLowerCase()) }, format);
    this.attachShadow({ mode: "open" }).append(
      ...links,
      this.frame,
      h("div", { class: "save", part: "save" }, saver("SVG"), saver("PNG")),
      this.#problem,
      h("div", { id: "tooltip", role: "tooltip", hidden: true }),
    );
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
      if (this.isConnected && !this.hasAttribute("manual")) this.refresh().catch((error) => this.fail(error));
    });
  }

  /** Loads and draws anew, abandoning a load that is under way. */
  async refresh() {
    this.#loading?.abort();
    const { signal } = (this.#loading = new AbortController());
    this.setAttribute("aria-busy", "true");
    try {
      await this.styled;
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

  /** An attribute that the element cannot do without. */
  required(name) {
    if (!this.text(name)) throw new Error(`<${this.localName}> needs the attribute "${name}"`);
    return this.text(name);
  }

  /** Sets several attributes. Null, undefined and an empty list remove one. */
  configure(values) {
    for (const [name, value] of Object.entries(values)) {
      if (value == null || String(value) === "") this.removeAttribute(name);
      else this.setAttribute(name, value);
    }
    return this;
  }

  /** A line above a saved picture, which says what it shows. */
  get caption() {
    return "";
  }

  /** The picture as it stands, as a Blob of a file that needs nothing else. `format` is svg or png. */
  async picture(format = "svg") {
    const drawn = svgOf(this.frame.querySelector("svg"), this, this.caption);
    return format === "png" ? pngOf(drawn) : new Blob([drawn.text], { type: "image/svg+xml" });
  }

  async save(format = "svg") {
    download(`${this.localName}.${format}`, await this.picture(format));
  }
}
