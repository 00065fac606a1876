// What a server with no live traceroutes shows: three ways to get some in.

import { h } from "../../dom.js";

const SERVER = new URL(".", document.baseURI).href.replace(/\/$/, "");

const way = (title, text, ...commands) =>
  h("section", {}, h("h2", {}, title), h("p", { class: "muted" }, text), h("pre", {}, commands.join("\n")));

export const gettingStarted = (note) =>
  h("div", { class: "start" },
    h("h1", {}, note ? "Nothing is being measured now" : "No traceroutes yet"),
    note,
    way(
      "Trace from your own boxes",
      "On any Linux box with Python 3.9 and mtr, scamper or traceroute. Name the hosts that you care about. " +
        "If this server has tokens, put one of the scope import in HOPSCOPE_TOKEN.",
      `curl -O ${SERVER}/agent.py`,
      `python3 agent.py --server ${SERVER} YOUR-TARGET...`,
    ),
    way(
      "Follow a RIPE Atlas measurement",
      "Public measurements need no account and no credits.",
      `hopscope atlas follow MEASUREMENT-ID --server ${SERVER}`,
    ),
    way(
      "Import files",
      "The output of Atlas, scamper, mtr, traceroute or tracert. The format is told from the content.",
      `hopscope import traceroutes FILE --server ${SERVER}`,
    ),
    h("p", { class: "muted" }, "This page changes by itself when traceroutes arrive."),
  );
