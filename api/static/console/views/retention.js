// The retention policy. A policy is counted before it can be saved, and only what was counted is saved.

import { reload } from "../address.js";
import { get, send } from "../api.js";
import { fill, h } from "../dom.js";
import { count, moment, same } from "../format.js";
import { actions, confirmed, labelled } from "../parts/actions.js";
import { privacyHeading } from "../parts/erasing.js";
import { badge, card, facts } from "../parts/page.js";
import { POLL_MS, isPending } from "../parts/progress.js";
import { select } from "../parts/rows.js";
import { asYet, notice, toast } from "../parts/states.js";

const KEYS = {
  anonymous_days: ["Anonymous profiles", "Those with no call for so many days, and refused calls that old."],
  inactive_days: ["All profiles", "Those with no call for so many days."],
  activity_days: ["Page hits and events", "Those so many days old. Who is who, and every field, stay as they are."],
  access_log_days: ["Access log", "Rows so many days old."],
};
const AGES = [
  ["received", "When the ledger received it"],
  ["timestamp", "When it happened, as imported history needs"],
];
const STATES = {
  queued: ["Queued"],
  running: ["Running"],
  waiting: ["Waiting for a replay", "warning"],
  done: ["Done", "good"],
  stopped: ["Stopped", "warning"],
  failed: ["Failed", "danger"],
};

const isOff = (policy) => Object.keys(KEYS).every((key) => policy[key] === null);
const extent = ({ profiles, calls, access_log_rows }) =>
  `${count(profiles, "profile")}, ${count(calls, "call")} and ${count(access_log_rows, "row")} of the access log`;

export async function retentionView({ signal }) {
  const [policy, { run }] = await Promise.all([get(["retention"]), get(["retention", "runs"])]);
  const last = h("div", run && lastRun(run));
  if (isPending(run)) follow("run", signal, (latest) => fill(last, lastRun(latest))).catch(reload);
  return h(
    ".narrow",
    privacyHeading("Retention", "What is older than this is erased, for good. A server applies it daily."),
    card("Policy", { about: "Leave a box empty to keep those for ever." }, editor(policy, signal)),
    last,
  );
}

function editor(saved, signal) {
  const { act, problem } = actions();
  const boxes = Object.keys(KEYS).map((key) => [key, h("input", { type: "number", min: 1, max: 36500, value: saved[key] })]);
  const by = select(AGES, saved.by);
  const typed = () => ({ ...Object.fromEntries(boxes.map(([key, box]) => [key, box.value ? +box.value : null])), by: by.value });
  const result = h("div", { role: "status" });

  async function dryRun() {
    const policy = typed();
    fill(result, notice("info", "Counting…"));
    const counted = await counting(policy, signal).finally(() => fill(result));
    if (counted && same(typed(), policy)) fill(result, offer(policy, counted));
  }
  function offer(policy, counted) {
    const words = isOff(policy) ? "With this policy, nothing expires." : `This would remove ${extent(counted)}.`;
    const button = (label, action) => h("button.button.danger", { type: "button", onclick: act(action) }, label);
    const next = !same(policy, saved)
      ? button("Save the policy", () => save(policy, words))
      : !isOff(policy) && button("Run now", () => runNow(policy, words));
    return h(".stack", notice("warning", [asYet("Nothing has been erased. "), words], next), !isOff(policy) && byKey(counted));
  }
  return h(
    "form.form",
    { onsubmit: act(dryRun), oninput: () => fill(result) },
    h(".pair", boxes.map(([key, box]) => labelled(`${KEYS[key][0]} (days)`, box, KEYS[key][1]))),
    labelled("A call's age counts from", by),
    problem,
    result,
    h(".actions", h("button.button.primary", "Count what it would remove")),
  );
}

/** Nothing if the page was left meanwhile. */
async function counting(policy, signal) {
  await send("POST", ["retention", "runs"], { dry_run: true, policy });
  const counted = await follow("dry_run", signal);
  if (counted && !same(counted.policy, policy)) throw new Error("Someone else counted another policy. Count again.");
  if (counted && counted.state !== "done") throw new Error(counted.message);
  return counted;
}

async function follow(which, signal, onNews) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    if (signal.aborted) return null;
    const run = (await get(["retention", "runs"]))[which];
    onNews?.(run);
    if (!isPending(run)) return run;
  }
}

async function save(policy, words) {
  const consequence = isOff(policy) ? words : `${words} A server applies it daily, and no replay can bring them back.`;
  if (!(await confirmed("Save this policy?", consequence, "Save", "danger"))) return;
  await send("PUT", ["retention"], policy);
  toast("The policy is saved.");
  reload();
}

async function runNow(policy, words) {
  if (!(await confirmed("Erase for good?", `${words} No replay can bring them back.`, "Erase", "danger"))) return;
  await send("POST", ["retention", "runs"], { dry_run: false, policy });
  reload();
}

function byKey({ by_key, policy }) {
  const used = Object.entries(by_key).filter(([key]) => policy[key] !== null);
  return facts(used.map(([key, one]) => [KEYS[key][0], `${count(one.profiles, "profile")}, ${count(one.calls, "call")}`]));
}

function lastRun(run) {
  const pairs = [
    ["State", badge(...STATES[run.state])],
    ["Began", moment(run.started_at)],
    ["Ended", run.finished_at && moment(run.finished_at)],
    [isPending(run) ? "Removed so far" : "Removed", extent(run)],
    ["Why", run.message],
  ];
  return card("Last run", {}, facts(pairs));
}
