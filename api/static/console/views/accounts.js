import { to, toProfile } from "../address.js";
import { get, pagesOf } from "../api.js";
import { code, h, text } from "../dom.js";
import { companyName, valueOf } from "../format.js";
import { icon } from "../parts/icons.js";
import { card, facts, heading, tableOf } from "../parts/page.js";
import { paged } from "../parts/paged.js";
import { avatar, peopleTable } from "../parts/people.js";
import { later, nothing } from "../parts/states.js";

const PEOPLE_IN_A_ROW = 3;

export function accountsView() {
  const list = paged({
    pages: pagesOf(["accounts"], { limit: 20 }),
    frame: tableOf("accounts", ["Account", "People"]),
    row: (account) =>
      h(
        "tr",
        h("td", summary(account)),
        h(
          "td",
          later(() => firstPeople(account)),
        ),
      ),
    empty: nothing("account", "No accounts yet", "An account appears when a trusted call names one."),
  });
  return [heading("Accounts", { about: "The companies that people belong to, oldest first." }), h(".card", list)];
}

export async function accountView({ reference }) {
  const account = await get(["accounts", reference]);
  const fields = Object.entries(account.fields).map(([name, value]) => [text(name), valueOf(value)]);
  const people = pagesOf(["accounts", account.id, "profiles"], { limit: 25 });
  return [
    heading(text(companyName(account)), { back: ["Accounts", to(["accounts"])], figure: figure() }),
    card(
      "Details",
      {},
      facts([["Account id", code(account.id)], ["Ref", account.ref !== null && code(account.ref)], ...fields]),
    ),
    card("People", {}, peopleTable(people, nothing("person", "Nobody is linked to this account"))),
  ];
}

const figure = () => h("span.avatar.square", icon("account"));
const toAccount = ({ id }) => to(["accounts", id]);

function summary(account) {
  const name = h("a.name", { href: toAccount(account) }, text(companyName(account)));
  return h(".person", figure(), h("div", name, h(".hint", text(account.ref ?? "No ref"))));
}

async function firstPeople(account) {
  const { items, next_cursor } = await get(["accounts", account.id, "profiles"], { limit: PEOPLE_IN_A_ROW });
  const chip = (profile) => h("a.chip", { href: toProfile(profile.id) }, avatar(profile), text(profile.display_name));
  const rest = next_cursor && h("a", { href: toAccount(account) }, "and more");
  return items.length ? h(".chips", items.map(chip), rest) : h("span.muted", "Nobody");
}
