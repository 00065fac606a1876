// Says what a first drawing is waiting for, while a new server compiles its kernels.

import { graphql } from "./api.js";

const POLL_MILLISECONDS = 2000;
// A server that has compiled before only loads its kernels, which is not worth a notice.
const PATIENCE_MILLISECONDS = 3000;
const SUBJECT_OF_VIEW = { now: "events", paths: "radial", events: "similarity" };

const notice = document.createElement("aside");
notice.id = "warm-up";
notice.role = "status";
notice.style.cssText = `position: fixed; inset: auto 16px 16px auto; z-index: 20; max-width: 340px; padding: 10px 14px;
  border: 1px solid var(--line); border-left: 3px solid var(--gold); border-radius: 6px; pointer-events: none;
  background: var(--raised); color: var(--text); font-size: 13px; line-height: 1.4`;

const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

async function watch() {
  for (await pause(PATIENCE_MILLISECONDS); ; await pause(POLL_MILLISECONDS)) {
    const { warmingUp } = await graphql("{ warmingUp }");
    if (!warmingUp.length) return;
    const view = location.hash.slice(1).split("?")[0] || "now";
    if (warmingUp.includes(SUBJECT_OF_VIEW[view] ?? view)) {
      notice.textContent = "The server is compiling the code that this view needs. That happens once after installing or upgrading, and takes a minute or so.";
      document.body.append(notice);
    } else notice.remove();
  }
}

// The view reports a server that is away.
watch().catch(() => {}).finally(() => notice.remove());
