// One webhook: how it stands, and what an admin can do to it.

import { send } from "../api.js";
import { code, fill, h, joined, text } from "../dom.js";
import { UNITS, count, exactly } from "../format.js";
import { actions, confirmed } from "./actions.js";
import { badge, facts } from "./page.js";
import { notice, toast } from "./states.js";

const ROTATING = "The old secret goes on signing beside the new one for a day. Any secret before it stops at once.";
const DELETING = "Nothing more is sent to it, and its place and its secret are forgotten.";

export function secretNotice(done, secret) {
  const keep = " Give the receiver this secret. It cannot be shown again.";
  return notice("good", [done, keep, h("code.secret", secret)]);
}

/** Gives its `element`, and `draw`, which takes the webhook as it is now. `refresh` follows each change. */
export function webhookCard(id, refresh) {
  const { act, problem } = actions();
  // A secret has a place of its own, so that a test's outcome does not replace it.
  const [top, body, secret, outcome] = [h("header"), h("div"), h("div"), h("div", { role: "status" })];
  const post = (verb) => send("POST", ["webhooks", id, verb]);
  let shown;

  function button(label, action) {
    const onclick = act(async () => {
      fill(outcome);
      await action();
      await refresh();
    });
    return h("button.button", { type: "button", onclick }, label);
  }

  async function test() {
    const { ok, status, error } = await post("test");
    if (!ok) throw new Error(`The test failed. ${error.message}`);
    fill(outcome, notice("good", `The receiver answered the test with ${status}.`));
  }

  async function rotate() {
    if (await confirmed("Make a new secret?", ROTATING, "Rotate"))
      fill(secret, secretNotice("Rotated.", (await post("rotate")).secret));
  }

  async function remove() {
    if (!(await confirmed("Delete this webhook?", DELETING, "Delete", "danger"))) return;
    await send("DELETE", ["webhooks", id]);
    toast("Deleted the webhook.");
  }

  const toggle = button("", () => post(shown.state === "paused" ? "resume" : "pause"));
  const retry = button("Try again now", () => post("resume"));
  const buttons = [button("Test", test), toggle, retry, button("Rotate secret", rotate), button("Delete", remove)];

  function draw(webhook) {
    if (JSON.stringify(webhook) === JSON.stringify(shown)) return;
    shown = webhook;
    fill(top, h("div", h("h2", text(webhook.url))), stateBadge(webhook));
    fill(body, factsOf(webhook));
    fill(toggle, webhook.state === "paused" ? "Resume" : "Pause");
    retry.hidden = !webhook.next_attempt_at;
  }

  const form = h(".form", body, secret, outcome, problem, h(".actions", buttons));
  return { element: h("section.card.webhook", { "aria-label": id }, top, form), draw };
}

function stateBadge({ state, failures, behind }) {
  if (state === "paused") return badge("Paused", "warning");
  if (failures) return badge("Failing", "danger");
  return behind ? badge("Behind") : badge("Up to date", "good");
}

function factsOf(webhook) {
  const { behind, behind_seconds, last_error: error, last_delivered_at, next_attempt_at, types } = webhook;
  const sent = [
    types ? joined(types.map(code), ", ") : "Every type",
    webhook.include && "with profiles",
    !webhook.anonymous && "without anonymous people",
  ];
  return facts([
    ["State", webhook.because],
    ["Behind", behind ? `${count(behind, "entry", "entries")}, the oldest from ${span(behind_seconds)} ago` : null],
    ["Last delivery", last_delivered_at ? exactly(last_delivered_at) : "None yet"],
    ["Last error", error && [text(error.message), h("p.hint", exactly(error.at))]],
    ["Next attempt", next_attempt_at && exactly(next_attempt_at)],
    ["Old secret signs until", webhook.old_secret_expires_at && exactly(webhook.old_secret_expires_at)],
    ["Sends", joined(sent, ", ")],
    ["Id", code(webhook.id)],
  ]);
}

function span(seconds) {
  const unit = Object.keys(UNITS).find((one) => seconds >= UNITS[one]) ?? "second";
  return count(Math.floor(seconds / UNITS[unit]), unit);
}
