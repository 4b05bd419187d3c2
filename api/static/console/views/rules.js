// The rules, as a form whose changes are previewed on history before they count.

import { go, to } from "../address.js";
import { get, getSchemas, send } from "../api.js";
import { fill, h } from "../dom.js";
import { count, same } from "../format.js";
import { actions, confirmed, preview } from "../parts/actions.js";
import { editorFor } from "../parts/editors.js";
import { entryLink } from "../parts/entries.js";
import { icon } from "../parts/icons.js";
import { badge, card, heading } from "../parts/page.js";
import { GROUPS, TITLES } from "../parts/settings.js";
import { notice, toast } from "../parts/states.js";
import { may } from "../session.js";

export async function rulesView({ query }) {
  const [{ rules, position }, schemas] = await Promise.all([get(["rules"]), getSchemas()]);
  const settings = new Map(
    Object.keys(rules).map((name) => [name, setting(name, schemas.Rules.properties[name], rules[name])]),
  );
  if (query.get("block") && may("admin"))
    settings.get("blocked_values").control.value = [...rules.blocked_values, query.get("block")].join("\n");
  const wanted = settings.get(query.has("block") ? "blocked_values" : query.get("setting"))?.row;
  wanted?.toggleAttribute("data-focus");

  const changes = () => [...settings].filter(([, one]) => one.isChanged());
  const patch = () => Object.fromEntries(changes().map(([name, one]) => [name, one.read()]));
  const { bar, update } = actionBar(patch);
  const groups = Object.entries(GROUPS).map(([title, names]) =>
    card(
      title,
      {},
      names.map((name) => settings.get(name).row),
    ),
  );
  const oninput = () => update(changes().length);
  oninput();
  const about = [
    "How calls become profiles. ",
    position ? ["Last set by ", entryLink(position), "."] : "Unchanged since the ledger was made.",
  ];
  return [
    heading("Rules", { about }),
    !may("admin") && notice("info", "Only an admin key can change the rules."),
    h(".stack", { oninput }, groups),
    may("admin") && bar,
  ];
}

function setting(name, schema, value) {
  const { control, read } = editorFor(name, schema, value);
  const [before, mark] = [read(), badge("Changed", "warning")];
  const words = h(
    "div",
    h("h3", h("span", { id: `title-${name}` }, TITLES[name]), mark),
    h("p.hint", schema.description),
    h("code", name),
  );
  const row = h(
    "fieldset.setting",
    { tabindex: -1, disabled: !may("admin"), "aria-labelledby": `title-${name}` },
    words,
    control,
  );
  function isChanged() {
    mark.hidden = same(before, read());
    return !mark.hidden;
  }
  return { row, control, read, isChanged };
}

function actionBar(patch) {
  const { act, problem } = actions();
  async function apply() {
    const consequence = "Earlier calls keep their decisions. A new priority of sources shows on every profile at once.";
    if (!(await confirmed("Apply to new calls only?", consequence, "Apply"))) return;
    // Read again, so that what someone else has changed since this page loaded is kept.
    await send("PUT", ["rules"], { ...(await get(["rules"])).rules, ...patch() });
    toast("The rules are changed for new calls.");
    go(to(["rules"]));
  }
  const status = h("p", { role: "status" });
  const buttons = [
    h("button.button", { onclick: () => go(to(["rules"])) }, "Reset"),
    h("button.button", { onclick: act(apply) }, "Apply to new calls only"),
    h(
      "button.button.primary",
      { onclick: act(() => preview({ patch: patch() })) },
      icon("replay"),
      "Preview on history",
    ),
  ];
  function update(changes) {
    fill(
      status,
      changes
        ? h("strong", `${count(changes, "setting")} changed`)
        : "Change a setting, then see what it would do to everyone.",
    );
    for (const button of buttons) button.disabled = !changes;
  }
  return { bar: h(".card.action-bar", problem, status, h(".actions", buttons)), update };
}
