// Rows of the access log, and the frame that its page shares with the keys'.

import { to, toEntry } from "../address.js";
import { pagesOf } from "../api.js";
import { code, h, joined, text } from "../dom.js";
import { count, exactly, moment, number } from "../format.js";
import { profileLink } from "./names.js";
import { card, choices, heading, listOf, tableOf } from "./page.js";
import { paged } from "./paged.js";
import { nothing } from "./states.js";

const PROFILES_LINKED = 3;
const DEEDS = {
  read: "Read",
  export: "Exported",
  lost: "Not recorded",
  "key.create": "Made a key",
  "key.revoke": "Revoked a key",
  "secret.add": "Added a secret",
  "secret.revoke": "Revoked a secret",
  "reason.delete": "Deleted a reason",
  "suppression.lift": "Lifted a suppression of the erasure",
  "retention.set": "Set the retention policy",
  "retention.run": "Ran retention",
  "index.add": "Indexed a field",
  "index.remove": "Stopped indexing a field",
  "webhook.create": "Added a webhook",
  "webhook.pause": "Paused a webhook",
  "webhook.resume": "Resumed a webhook",
  "webhook.rotate": "Changed a webhook's secret",
  "webhook.delete": "Deleted a webhook",
};

export function accessHeading(title, about) {
  const tabs = [
    ["Access log", to(["access"]), title === "Access log"],
    ["Keys", to(["access", "keys"]), title === "Keys"],
  ];
  return heading(title, { about, actions: choices("Access", tabs) });
}

export function accessTable(query, empty) {
  const row = (access) =>
    h(
      "tr",
      h("td", who(access)),
      h("td", DEEDS[access.action] ?? code(access.action), " ", subject(access)),
      h("td", code(access.via)),
      h("td.muted", exactly(access.at)),
    );
  const pages = pagesOf(["access-log"], { ...query, limit: 50 });
  return paged({ pages, row, empty, frame: tableOf("accesses", ["Who", "What", "Via", "When"]) });
}

export function viewedBy(profile) {
  // One visit to a page is several reads, so each viewer is listed once, by their last.
  const listed = new Set();
  const row = (access) => {
    const viewer = access.key.id ?? `command ${access.actor}`;
    if (listed.has(viewer)) return [];
    listed.add(viewer);
    const what = access.action === "export" ? "in an export" : access.count > 1 ? "among others" : null;
    return h("li", h("div", who(access)), h("p.hint", "Last on ", joined([moment(access.at), what], ", ")));
  };
  const list = paged({
    pages: pagesOf(["access-log"], { profile, limit: 500 }),
    frame: listOf("viewers"),
    row,
    empty: nothing("security", "No read is recorded yet"),
  });
  return card("Viewed by", { tools: h("a", { href: to(["access"], { profile }) }, "In the access log") }, list);
}

function who({ key, actor }) {
  if (!key) return "Unknown";
  const name = key.id ? h("a", { href: to(["access"], { key_id: key.id }) }, text(key.name)) : text(actor);
  return [name, " ", h("span.muted", key.id ? key.role : key.name)];
}

function subject({ action, target, profile_ids, count: total }) {
  if (action === "lost") return count(total, "read");
  if (action === "reason.delete" || action === "suppression.lift")
    return h("a.position", { href: toEntry(target) }, `#${target}`);
  if (total === null) return target ? code(target) : "everyone";
  const links = profile_ids.slice(0, PROFILES_LINKED).map((id) => profileLink(id));
  return total ? [joined(links, ", "), total > links.length && ` and ${number(total - links.length)} more`] : "no profile";
}
