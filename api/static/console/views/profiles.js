import { to } from "../address.js";
import { pagesOf } from "../api.js";
import { h } from "../dom.js";
import { choices, heading } from "../parts/page.js";
import { peopleTable } from "../parts/people.js";
import { capitalised } from "../parts/sentences.js";
import { nothing } from "../parts/states.js";
import { may } from "../session.js";

const FILTERS = new Map([
  ["identified", { anonymous: false }],
  ["verified", { verified: true }],
  ["anonymous", { anonymous: true }],
  ["all", {}],
]);

export function profilesView({ query }) {
  const shown = FILTERS.has(query.get("show")) ? query.get("show") : "identified";
  const options = [...FILTERS.keys()].map((show) => [capitalised(show), to(["profiles"], { show }), show === shown]);
  const empty = nothing(
    "person",
    shown === "all" ? "No profiles yet" : `No ${shown} profiles yet`,
    "Profiles appear as soon as your site or your servers send calls, or you import a file.",
  );
  const indexes = may("admin") && h("a.button", { href: to(["profiles", "indexes"]) }, "Indexed fields");
  const actions = [choices("Kinds of profile", options), indexes];
  return [
    heading("Profiles", { about: "One for each person, oldest first.", actions }),
    h(".card", peopleTable(pagesOf(["profiles"], { ...FILTERS.get(shown), limit: 25 }), empty)),
  ];
}
