// Shows the view that the address names, as in #paths?target=192.0.2.1.
//
// A view is views/NAME.js with views/NAME.css. It exports `mount(root, { params, signal })`:
// `params` are the address's, and `signal` aborts when the user leaves the view.

import { h, hideTooltip, showError, whileBusy } from "./dom.js";
import "./warm-up.js";

const VIEWS = {
  now: "Now",
  paths: "Paths",
  events: "Events",
  alarms: "Alarms",
  streams: "Streams",
  anycast: "Anycast",
  columns: "Columns",
  anchored: "Anchored",
  retina: "Retina",
  embedding: "Embedding",
};

let leave = new AbortController();

async function show() {
  leave.abort();
  leave = new AbortController();
  const { signal } = leave;
  const [asked, search] = location.hash.slice(1).split(/\?(.*)/s);
  const name = Object.hasOwn(VIEWS, asked) ? asked : "now";

  const links = Object.entries(VIEWS).map(([view, title]) =>
    h("a", { href: `#${view}`, "aria-current": view === name ? "page" : null }, title),
  );
  document.getElementById("views").replaceChildren(...links);
  document.title = `${VIEWS[name]} · Hopscope`;
  hideTooltip();

  const root = h("main", { class: `view-${name}` });
  const style = h("link", { rel: "stylesheet", href: `viewer/views/${name}.css` });
  const styled = new Promise((done) => (style.onload = style.onerror = done));
  document.head.append(style);
  signal.addEventListener("abort", () => style.remove());
  document.querySelector("main").replaceWith(root);
  await whileBusy(root, async () => {
    const [view] = await Promise.all([import(`./views/${name}.js`), styled]);
    if (!signal.aborted) await view.mount(root, { params: new URLSearchParams(search), signal });
  });
}

addEventListener("hashchange", show);
addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  showError(event.reason);
});
show();
