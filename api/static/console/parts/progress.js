// Work that the server does in the background.

import { reload } from "../address.js";
import { fill, h } from "../dom.js";
import { count, number } from "../format.js";
import { card } from "./page.js";

export const POLL_MS = 400;

export const isPending = (work) => work?.state === "queued" || work?.state === "running";

/** `poll` gives the latest progress, or nothing once the work has ended, and then the view is loaded again. */
export function progressCard({ title, about, atTheEnd }, progress, poll, signal) {
  const [bar, words] = [h("progress", { "aria-label": "Progress" }), h("p.hint")];

  function draw({ done, total }) {
    Object.assign(bar, { max: total || 1, value: done });
    fill(words, done < total ? `${number(done)} of ${count(total, "entry", "entries")}` : atTheEnd);
    setTimeout(ask, POLL_MS);
  }
  async function ask() {
    // On a failure too: loading the page again shows what went wrong.
    const latest = await poll().catch(() => null);
    if (signal.aborted) return;
    if (latest) draw(latest);
    else reload();
  }
  draw(progress);
  return card(title, { about }, h(".form", bar, words));
}
