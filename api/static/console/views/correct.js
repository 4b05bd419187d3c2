// An agent's correction: an updateIdentity to the source opFields.

import { go, toProfile } from "../address.js";
import { get, parseJson, send } from "../api.js";
import { code, fill, h } from "../dom.js";
import { plain, valueOf } from "../format.js";
import { actions, actorInput, labelled } from "../parts/actions.js";
import { listIn } from "../parts/editors.js";
import { priorityLink } from "../parts/fields.js";
import { heading } from "../parts/page.js";
import { backTo } from "../parts/people.js";
import { notice, toast } from "../parts/states.js";

const SOURCE = "opFields";
const KINDS = {
  Text: (written) => written,
  Number: (written) => checked(/^-?(0|[1-9]\d*)(\.\d+)?$/, written, "a number, such as 42 or 1.5"),
  "True or false": (written) => checked(/^(true|false)$/, written.toLowerCase(), "true or false"),
  List: listIn,
};

export async function correctView({ reference, query }) {
  const [{ profile, fields }, { rules }] = await Promise.all([get(["profiles", reference, "explain"]), get(["rules"])]);
  const contests = new Map(Object.entries(fields));
  const { act, problem } = actions();
  const [actor, actorField] = actorInput();
  const name = h("input", {
    required: true,
    maxlength: 255,
    list: "names",
    value: query.get("field"),
    autocomplete: "off",
    oninput: describe,
  });
  const value = h("input", { required: true, autocomplete: "off", "data-focus": query.has("field") });
  const kind = h(
    "select",
    Object.keys(KINDS).map((one) => h("option", one)),
  );
  const outlook = h("div", { role: "status" });
  const withdraw = h(
    "button.button",
    { type: "button", onclick: act(() => actor.reportValidity() && save(null)) },
    "Remove the correction",
  );
  const isOutranked = () => outranks(contests.get(name.value)?.source, rules.priority_order);

  function describe() {
    const contest = contests.get(name.value);
    withdraw.hidden = !contest || ![contest, ...contest.outranked].some((one) => one.source === SOURCE);
    kind.value = kindOf(contest?.value ?? "");
    fill(
      outlook,
      contest &&
        (isOutranked()
          ? warning(contest)
          : notice("info", ["This replaces ", strong(contest.value), ", from ", code(contest.source), "."])),
    );
  }

  async function save(written) {
    const call = {
      profile_id: profile.id,
      source: SOURCE,
      actor: actor.value.trim(),
      fields: { [name.value]: written },
    };
    const decision = await send("POST", ["updateIdentity"], call);
    if (decision.ignored.length) throw new Error(`The value was not written. ${decision.because}`);
    const outcome = isOutranked() ? "Correction saved, but a higher source outranks it." : "Correction saved.";
    toast(written === null ? "Correction removed." : outcome);
    go(toProfile(profile.id));
  }

  describe();
  const form = h(
    "form.card.form",
    { onsubmit: act(() => save(KINDS[kind.value](value.value))) },
    labelled("Field", name),
    h(
      "datalist",
      { id: "names" },
      [...contests.keys()].map((one) => h("option", { value: one })),
    ),
    h(".inline", labelled("New value", value), labelled("Kind", kind)),
    outlook,
    actorField,
    problem,
    h(
      ".actions",
      h("button.button.primary", "Save correction"),
      withdraw,
      h("a.button", { href: toProfile(profile.id) }, "Cancel"),
    ),
  );
  const about = "Your value is kept beside the other sources' values. It overwrites none of them.";
  return h(".narrow", heading("Correct a field", { back: backTo(profile), about }), form);
}

const strong = (value) => h("strong", valueOf(value));

function warning({ value, source: name }) {
  return notice("warning", [
    h("strong", "Your correction will not show. "),
    "The source ",
    code(name),
    " outranks agents, so the profile will keep ",
    strong(value),
    ". To let agents win, move ",
    code(SOURCE),
    " up in ",
    priorityLink(),
    ".",
  ]);
}

/** Sources that the order leaves out follow it, alphabetically. */
function outranks(other, order) {
  if (other === undefined || other === SOURCE) return false;
  const [theirs, ours] = [other, SOURCE].map((one) => (order.includes(one) ? order.indexOf(one) : order.length));
  if (theirs !== ours) return theirs < ours;
  return other.toLowerCase() === SOURCE.toLowerCase() ? other < SOURCE : other.toLowerCase() < SOURCE.toLowerCase();
}

function kindOf(value) {
  if (typeof value === "string") return "Text";
  return Array.isArray(value) ? "List" : /^(true|false)$/.test(plain(value)) ? "True or false" : "Number";
}

function checked(pattern, written, expected) {
  if (!pattern.test(written.trim())) throw new Error(`The new value must be ${expected}.`);
  return parseJson(written);
}
