// Each view's link. A view takes its named parts, the query, a signal that it has been left, and any `warning` that
// it was reloaded with. It gives its content.

import { accessLogView } from "./views/access-log.js";
import { accountView, accountsView } from "./views/accounts.js";
import { correctView } from "./views/correct.js";
import { entryView } from "./views/entry.js";
import { eraseCallView, eraseView } from "./views/erase.js";
import { findingView } from "./views/finding.js";
import { findingsView } from "./views/findings.js";
import { indexesView } from "./views/indexes.js";
import { keysView } from "./views/keys.js";
import { ledgerView, securityView } from "./views/ledger.js";
import { mergeView } from "./views/merge.js";
import { newWebhookView } from "./views/new-webhook.js";
import { overviewView } from "./views/overview.js";
import { privacyView } from "./views/privacy.js";
import { profileView } from "./views/profile.js";
import { profilesView } from "./views/profiles.js";
import { releaseView } from "./views/release.js";
import { repairView } from "./views/repair.js";
import { repairsView } from "./views/repairs.js";
import { replayView } from "./views/replay.js";
import { replaysView } from "./views/replays.js";
import { retentionView } from "./views/retention.js";
import { rulesView } from "./views/rules.js";
import { searchView } from "./views/search.js";
import { webhooksView } from "./views/webhooks.js";

// The path, the view, and the least role that it needs.
const ROUTES = [
  ["", overviewView],
  ["overview", overviewView],
  ["search", searchView],
  ["profiles", profilesView],
  ["profiles/indexes", indexesView, "admin"],
  ["profiles/:reference", profileView],
  ["profiles/:reference/correct", correctView, "agent"],
  ["profiles/:reference/merge", mergeView, "agent"],
  ["profiles/:reference/release", releaseView, "agent"],
  ["profiles/:reference/erase", eraseView, "admin"],
  ["accounts", accountsView],
  ["accounts/:reference", accountView],
  ["findings", findingsView],
  ["findings/:id", findingView],
  ["ledger", ledgerView],
  ["ledger/:position", entryView],
  ["ledger/:position/erase", eraseCallView, "admin"],
  ["security", securityView],
  ["access", accessLogView, "admin"],
  ["access/keys", keysView, "admin"],
  ["privacy", privacyView, "admin"],
  ["privacy/retention", retentionView, "admin"],
  ["rules", rulesView],
  ["repairs", repairsView],
  ["repairs/new", repairView, "agent"],
  ["replays", replaysView],
  ["replays/:id", replayView],
  ["replays/:replay/profiles/:reference", profileView],
  ["webhooks", webhooksView, "admin"],
  ["webhooks/new", newWebhookView, "admin"],
];

export function match(parts) {
  for (const [path, view, role = "reader"] of ROUTES) {
    const pattern = path.split("/").filter(Boolean);
    if (pattern.length === parts.length && pattern.every((word, index) => word[0] === ":" || word === parts[index])) {
      const named = pattern.flatMap((word, index) => (word[0] === ":" ? [[word.slice(1), parts[index]]] : []));
      return { view, role, named: Object.fromEntries(named) };
    }
  }
  return null;
}
