// The fields whose values are indexed.

import { reload, to } from "../address.js";
import { get, send } from "../api.js";
import { code, h, text, unseen } from "../dom.js";
import { day } from "../format.js";
import { actions, confirmed, labelled } from "../parts/actions.js";
import { badge, card, heading, tableOf } from "../parts/page.js";
import { progressCard } from "../parts/progress.js";
import { toast } from "../parts/states.js";

const COLUMNS = ["Field", "State", "Added", unseen("Actions")];

export async function indexesView({ signal }) {
  const { items } = await get(["indexes"]);
  const { act, problem } = actions();
  const [table, rows] = tableOf("indexes", COLUMNS)();
  rows.append(...items.map((index) => row(index, act)));
  const building = items.find(({ state }) => state === "building");
  const about = ["An index makes a search by ", code("field.NAME"), " quick. Calls that change the field pay a little."];
  return [
    heading("Indexed fields", { back: ["Profiles", to(["profiles"])], about }),
    adder(),
    building && progressOf(building, signal),
    problem,
    items.length > 0 && h(".card", table),
  ];
}

function adder() {
  const { act, problem } = actions();
  const name = h("input", { required: true, maxlength: 255, autocomplete: "off" });
  async function add() {
    await send("POST", ["indexes"], { name: name.value });
    reload();
  }
  const field = labelled("Field", name, "Its name, exactly as calls send it.");
  const button = h(".actions", h("button.button.primary", "Index the field"));
  return card("New index", {}, h("form.form", { onsubmit: act(add) }, field, problem, button));
}

function progressOf({ name, progress }, signal) {
  async function poll() {
    const { items } = await get(["indexes"]);
    return items.find((one) => one.name === name && one.state === "building")?.progress;
  }
  const words = { title: "Indexing", about: "Calls and searches go on meanwhile.", atTheEnd: "Finishing" };
  return progressCard(words, progress, poll, signal);
}

function row({ name, state, created_at }, act) {
  async function remove() {
    const consequence = "Searches by it will give the same answers, more slowly.";
    if (!(await confirmed(["Stop indexing ", text(name), "?"], consequence, "Remove", "danger"))) return;
    await send("DELETE", ["indexes", name]);
    toast("Index removed.");
    reload();
  }
  return h(
    "tr",
    h("td", h("span.name", text(name))),
    h("td", state === "ready" ? badge("Ready", "good") : badge("Building", "warning")),
    h("td.muted", day(created_at)),
    h("td", h("button.button.small", { onclick: act(remove), "aria-label": `Remove ${name}` }, "Remove")),
  );
}
