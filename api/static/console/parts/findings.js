// Findings in lists, and the state of the scan that they come from.

import { reload, to } from "../address.js";
import { find, get, send } from "../api.js";
import { h } from "../dom.js";
import { count, excerpt, moment } from "../format.js";
import { identifier } from "../identifiers.js";
import { icon } from "./icons.js";
import { badge, listOf } from "./page.js";
import { paged } from "./paged.js";
import { avatar } from "./people.js";
import { isPending, progressCard } from "./progress.js";
import { needing } from "./roles.js";
import { nothing, notice } from "./states.js";

/** Each kind's name and tone. */
export const KINDS = new Map([
  ["placeholder", ["Placeholder", "danger"]],
  ["shared_browser", ["Shared browser", "warning"]],
  ["mixed_profile", ["Mixed profile", "warning"]],
  ["duplicate", ["Duplicate", "accent"]],
]);

export const kindBadge = ({ kind }) => badge(...KINDS.get(kind));

/** The value in question, or else the person. `profile` is the finding's first. */
export function subjectOf({ kind, identifier: found }, profile) {
  if (found && kind !== "duplicate") return identifier([found.kind, found.value]);
  return excerpt(profile?.display_name ?? "A profile");
}

export function findingList(pages, empty) {
  async function withProfiles(cursor) {
    const page = await pages(cursor);
    const withProfile = async (one) => ({ ...one, profile: await find(["profiles", one.profile_ids[0]]) });
    return { ...page, items: await Promise.all(page.items.map(withProfile)) };
  }
  const row = ({ profile, ...finding }) =>
    h(
      "li",
      profile ? avatar(profile) : h("span.avatar", icon("person")),
      h(
        ".entry-words",
        h(
          "p.headline",
          h("a.name", { href: to(["findings", finding.id]) }, subjectOf(finding, profile)),
          " ",
          kindBadge(finding),
        ),
        h("p.hint", finding.because),
      ),
      h(".entry-when", `Gravity ${Math.round(finding.gravity)}`),
    );
  return paged({ pages: withProfiles, frame: listOf("entries.findings"), row, empty });
}

export function noFindings(scan, action) {
  if (scan) return nothing("check", "Nothing to look at", "The last scan found nothing that still stands.");
  const advice = "A scan looks for placeholder ids, shared browsers, mixed profiles and duplicates.";
  return nothing("search", "No scan has been done yet", advice, action);
}

export const lastScan = ({ finished_at, through }) => [
  "Last scanned ",
  moment(finished_at),
  `, over ${count(through, "entry", "entries")}.`,
];

export function scanButton({ next_scan }, act) {
  const onclick = act(async () => {
    await send("POST", ["scans"]);
    reload();
  });
  return !isPending(next_scan) && needing("agent", h("button.button.primary", { onclick }, icon("search"), "Scan now"));
}

/** That of a scan which is later than the one listed. */
export function scanState({ next_scan }, signal) {
  if (!next_scan) return null;
  if (!isPending(next_scan)) return notice("danger", [h("strong", "The latest scan failed. "), next_scan.error]);
  async function poll() {
    const latest = (await get(["findings"], { limit: 1 })).next_scan;
    return isPending(latest) && latest.progress;
  }
  const words = {
    title: "Scanning",
    about: "You can leave this page. The scan carries on.",
    atTheEnd: "Weighing what was read",
  };
  return progressCard(words, next_scan.progress, poll, signal);
}
