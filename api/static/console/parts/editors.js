// A control for each kind of setting. Each gives `{control, read}`, and fires `input` when its value changes.
// One with many inputs also gives `locate`, which finds the input that a server's error is about.

import { parseJson } from "../api.js";
import { code, fill, h } from "../dom.js";
import { UNITS } from "../format.js";
import { iconButton } from "./actions.js";
import { source } from "./fields.js";
import { icon } from "./icons.js";
import { kindsEditor } from "./kind-editor.js";
import { policiesEditor } from "./policy-editor.js";
import { changed, select } from "./rows.js";
import { unitOf } from "./setting-values.js";
import { MEANINGS, TITLES } from "./settings.js";

const TYPES = ["string", "number", "boolean", "date", "datetime", "list", "phone"];
const ONE_OF = "one of";

export function editorFor(name, schemas, value) {
  const schema = schemas.Rules.properties[name];
  if (name === "identifiers") return kindsEditor(value, schemas.IdentifierKind.properties);
  if (name === "field_policies") return policiesEditor(value);
  if (name.endsWith("_timeout")) return timeout(name, value);
  if (name === "priority_order") return ranking(value);
  if (name === "field_types") return fieldTypes(value);
  if (schema.type === "boolean") return toggle(name, value);
  if (schema.enum) return oneOf(name, schema.enum, value);
  return schema.items.enum ? someOf(schema.items.enum, value) : lines(name, value);
}

function toggle(name, value) {
  const control = h("input.switch", { type: "checkbox", role: "switch", "aria-label": TITLES[name], checked: value });
  return { control, read: () => control.checked };
}

function timeout(name, seconds) {
  const shown = seconds === null ? "minute" : unitOf(seconds);
  const amount = h("input", {
    type: "number",
    min: 0,
    placeholder: "Never",
    "aria-label": `${TITLES[name]} forgets after`,
    value: seconds !== null && seconds / UNITS[shown],
  });
  const units = Object.keys(UNITS).map((one) => [one, `${one}s`]);
  const unit = select(units.toReversed(), shown, { "aria-label": "Unit" });
  const read = () => (amount.value === "" ? null : amount.value * UNITS[unit.value]);
  return { control: h(".inline.timeout", amount, unit), read };
}

function oneOf(name, options, value) {
  const option = (one) => {
    const input = h("input", { type: "radio", name, value: one, checked: one === value });
    return h("label.option", input, h("span", code(one), h("span.hint", MEANINGS[name]?.[one])));
  };
  const control = h(".options", options.map(option));
  return { control, read: () => control.querySelector(":checked").value };
}

function someOf(options, value) {
  const option = (one) =>
    h("label.option", h("input", { type: "checkbox", value: one, checked: value.includes(one) }), code(one));
  const control = h(".options", options.map(option));
  return { control, read: () => [...control.querySelectorAll(":checked")].map((box) => box.value) };
}

function lines(name, value) {
  const attributes = {
    rows: 3,
    "aria-label": TITLES[name],
    placeholder: "One value on each line",
    spellcheck: "false",
  };
  const control = h("textarea", attributes, value.join("\n"));
  return { control, read: () => control.value.split("\n").filter((line) => line.trim()) };
}

function ranking(value) {
  const [order, list] = [[...value], h("ol.ranking")];
  const added = h("input", {
    "aria-label": "Another source",
    placeholder: "Another source, such as crm",
    maxlength: 255,
  });

  function draw() {
    const row = (name, index) =>
      h(
        "li",
        source(name),
        iconButton("up", `Move ${name} up`, { onclick: () => move(index, index - 1, 0) }),
        iconButton("down", `Move ${name} down`, { onclick: () => move(index, index + 1, 1) }),
        iconButton("close", `Remove ${name}`, { onclick: () => remove(index) }),
      );
    changed(fill(list, order.map(row)));
  }
  function move(from, target, button) {
    if (target < 0 || target >= order.length) return;
    order.splice(target, 0, ...order.splice(from, 1));
    draw();
    list.children[target].querySelectorAll("button")[button].focus();
  }
  function remove(index) {
    order.splice(index, 1);
    draw();
    added.focus();
  }
  function add(event) {
    event.preventDefault();
    const name = added.value.trim();
    if (name && !order.includes(name)) order.push(name);
    added.value = "";
    draw();
  }
  added.onkeydown = (event) => (event.key === "Enter" ? add(event) : true);
  draw();
  const adding = h(".inline", added, h("button.button", { type: "button", onclick: add }, "Add"));
  return { control: h(".options", list, adding), read: () => [...order] };
}

function fieldTypes(value) {
  const rows = h(".options");

  function addRow(name, type) {
    const isList = Array.isArray(type);
    const option = (one) => h("option", { selected: one === (isList ? ONE_OF : type) }, one);
    const listed = isList && JSON.stringify(type).slice(1, -1);
    const values = h("input", {
      "aria-label": "Allowed values",
      placeholder: '"free", "pro", 3',
      hidden: !isList,
      value: listed,
    });
    const oninput = (event) => (values.hidden = event.target.value !== ONE_OF);
    const row = h(
      ".inline",
      h("input", { "aria-label": "Field name", placeholder: "Field", value: name }),
      h("select", { "aria-label": "Type", oninput }, [...TYPES, ONE_OF].map(option)),
      values,
      iconButton("close", "Remove this type", { onclick: () => removeRow(row) }),
    );
    return rows.appendChild(row);
  }
  function removeRow(row) {
    row.remove();
    changed(rows);
    add.focus();
  }
  function read() {
    const named = [...rows.children].map((row) => [...row.children].map((part) => part.value)).filter(([name]) => name);
    return Object.fromEntries(named.map(([name, type, values]) => [name, type === ONE_OF ? listIn(values) : type]));
  }
  const onclick = () => addRow("", "string").firstChild.focus();
  const add = h("button.button", { type: "button", onclick }, icon("plus"), "Add a field type");
  for (const [name, type] of Object.entries(value)) addRow(name, type);
  return { control: h(".options", rows, h("div", add)), read };
}

/** Values between commas: JSON if they all are, else text. */
export function listIn(written) {
  try {
    return parseJson(`[${written}]`);
  } catch {
    return written
      .split(",")
      .map((item) => item.trim())
      .filter(Boolean);
  }
}
