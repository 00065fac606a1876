// <hopscope-anycast>: an animated map of where a service's clients are, and where they go.

import { empty } from "../dom.js";
import { moment } from "../format.js";
import { drawMap } from "./anycast/map.js";
import { frameQueries } from "./anycast/queries.js";
import { Drawing } from "./drawing.js";

const MORPH_MILLISECONDS = 600;
const FRAME_MILLISECONDS = 900;
const MOST_LIVE_FRAMES = 2016;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

/** Sizes are rounded so that screens of about one size share the server's work. */
const rounded = (pixels) => Math.max(Math.floor(pixels / 20) * 20, 200);

/** The first frame with many unusual migrants, or else the latest. */
function busiest(frames) {
  const unusual = ({ bridges }) => bridges.reduce((sum, { flow }) => sum + flow.migrants * !flow.usual, 0);
  const most = Math.max(...frames.map(unusual));
  return most ? frames.find((frame) => unusual(frame) >= most / 2) : frames.at(-1);
}

export class Anycast extends Drawing {
  static parameters = ["service", "map", "since", "until", "step", "measure", "focus", "live", "at", "autoplay"];
  static styles = new URL("anycast.css", import.meta.url);

  #frames = [];
  #shown = { before: null, frame: null, since: 0 };
  #isPlaying = false;
  #tick = null;

  /** Gives the map. A live one's `frames` grow, and `hopscope-update` tells of that. */
  async load(signal) {
    const selection = {
      service: this.required("service"),
      since: this.text("since"),
      until: this.text("until"),
      stepSeconds: this.number("step"),
      measure: this.text("measure"),
      focusAsn: this.text("focus"),
    };
    const size = { width: rounded(this.size.width), height: rounded(this.size.height) };
    const { query, subscription } = frameQueries(this.text("map") === "octopus" ? "octopus" : "country");
    const { map } = await this.query(query, { selection, ...size }, signal);
    this.#frames = map.frames[0]?.sites.length ? map.frames : [];
    this.#shown = { before: null, frame: null, since: 0 };
    if (!this.#frames.length) {
      const why = map.frames.length ? "No answer of this service names a known site." : "This interval holds no step.";
      this.frame.replaceChildren(empty(why));
      return { ...map, frames: [] };
    }
    const onClick = (kind, item) => this.clicked(kind, { ...item, time: this.time });
    this.#tick = drawMap(this.frame, size, this.#unit, onClick).tick;
    const isLive = this.flag("live") && !selection.until;
    this.seek(isLive ? this.#frames.at(-1).time : (this.text("at") ?? busiest(this.#frames).time));
    this.#isPlaying = this.flag("autoplay");
    this.#animate(signal);
    if (isLive) this.subscribe(subscription, { selection, ...size }, ({ update }) => this.#take(update.frame), { signal });
    return map;
  }

  get #unit() {
    return this.text("measure") === "QUERIES" ? "queries" : "clients";
  }

  /** Of the step on show. */
  get time() {
    return this.#shown.frame?.time;
  }

  get isPlaying() {
    return this.#isPlaying;
  }

  /** Moves to the first step at or after a time, and fires `hopscope-frame`. */
  seek(at) {
    const frames = this.#frames;
    const frame = frames.find(({ time }) => Date.parse(time) >= Date.parse(at)) ?? frames.at(-1);
    if (!frame) return;
    this.#shown = { before: this.#shown.frame ?? frame, frame, since: performance.now() };
    this.#draw(this.#shown.since);
    this.emit("frame", { frame, before: frames[frames.indexOf(frame) - 1] });
  }

  play() {
    this.#isPlaying = true;
    this.seek(this.#frames[(this.#frames.indexOf(this.#shown.frame) + 1) % this.#frames.length]?.time);
  }

  pause() {
    this.#isPlaying = false;
    this.emit("pause");
  }

  /** Follows to the latest frame, unless an older one is being looked at. */
  #take(frame) {
    const frames = this.#frames;
    const isFollowing = this.time === frames.at(-1).time;
    const place = frames.findIndex(({ time }) => time === frame.time);
    if (place >= 0) frames[place] = frame;
    else if (Date.parse(frame.time) > Date.parse(frames.at(-1).time)) frames.push(frame);
    frames.splice(0, frames.length - MOST_LIVE_FRAMES);
    this.emit("update", { frames });
    this.seek(isFollowing ? frames.at(-1).time : this.time);
  }

  #draw(now) {
    const { before, frame, since } = this.#shown;
    const progress = calm.matches ? 1 : Math.min(Math.max(now - since, 0) / MORPH_MILLISECONDS, 1);
    this.#tick(before, frame, progress * progress * (3 - 2 * progress), calm.matches ? 0 : now);
  }

  #animate(signal) {
    const step = (now) => {
      if (signal.aborted) return;
      const { frame, since } = this.#shown;
      // An unusual flow stays on the screen for longer.
      if (this.#isPlaying && now - since > FRAME_MILLISECONDS * (frame.bridges.length ? 3 : 1)) {
        if (frame === this.#frames.at(-1) && !this.flag("autoplay")) this.pause();
        else this.play();
      }
      this.#draw(now);
      requestAnimationFrame(step);
    };
    requestAnimationFrame(step);
  }

  get caption() {
    const focus = this.text("focus") ? `, with AS${this.text("focus").replace(/^AS/i, "")} in white` : "";
    return `${this.text("service")}: ${this.#unit} by site at ${moment(this.time)} UTC${focus}`;
  }
}

customElements.define("hopscope-anycast", Anycast);
