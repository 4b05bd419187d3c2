// From a profile's links to a tree: the browsers, ids and absorbed profiles that came together in it.

import { deviceOf, plain } from "../format.js";

const LISTED_VISITORS = 100;

/**
 * `links` are newest first, so a merge is met before the links of what it absorbed, and any page of them is one tree.
 * A node is `{kind, title, detail, edges, children}`, and each edge is an entry that tied it to its parent.
 */
export function lineage(profile, links) {
  const root = node("root", profile.display_name, profile.verified ? "Verified profile" : "This profile");
  const profiles = new Map([[profile.id, root]]);
  for (const entry of links) {
    const { call, decision, effects } = entry;
    const parent = profiles.get(decision.profile_id) ?? root;
    const tie = (verb, kind, key, title, detail) => {
      if (!parent.children.has(kind + key)) parent.children.set(kind + key, node(kind, title, detail));
      const child = parent.children.get(kind + key);
      child.edges.unshift({ verb, entry });
      return child;
    };
    const before = edgeCount(parent);

    for (const id of decision.absorbed_profile_ids) {
      // Where strangers were joined, the email that each one gave is what shows it.
      const email = id === decision.previous_profile_id && (call.email ?? call.fields?.email);
      const detail = email && email !== profile.email ? `as ${email}` : "Absorbed";
      profiles.set(id, Object.assign(tie("merged", "profile", id, null, detail), { id }));
    }
    // Such a browser is drawn behind the profile that it came with.
    const cameWithItsProfile = decision.absorbed_profile_ids.includes(decision.previous_profile_id);
    if (effects.includes("brought_visitor") && !cameWithItsProfile) {
      const device = deviceOf(call);
      const kind = /iPhone|iPad|Android/.test(device) ? "mobile" : "browser";
      const verb = effects.includes("created") ? "first seen" : "switched";
      tie(verb, kind, call.anonymous_id, device ?? "Browser", call.anonymous_id).isGone = hasLeft(
        profile,
        call.anonymous_id,
      );
    }
    const verb = effects.includes("verified") ? "verified" : entry.type === "rename" ? "renamed" : "named";
    for (const [kind, value] of namesGiven(entry)) {
      const label = kind === "id" ? "User id" : "Email";
      tie(verb, kind, value, value, label).isGone =
        kind === "id" && ![profile.user_id, ...profile.aliases].includes(value);
    }
    if (edgeCount(parent) === before) tie("linked", "person", entry.position, "A call", entry.type);
    if (parent !== root) parent.title ??= nameIn(entry);
  }
  return root;
}

/** In the order of their first links. */
export const childrenOf = (parent) => [...parent.children.values()].sort((one, other) => since(one) - since(other));

const node = (kind, title, detail) => ({ kind, title, detail, edges: [], children: new Map() });
const since = (child) => child.edges[0].entry.position;
const edgeCount = (parent) => [...parent.children.values()].reduce((sum, child) => sum + child.edges.length, 0);

function hasLeft({ anonymous_ids }, anonymousId) {
  return anonymous_ids.length < LISTED_VISITORS && !anonymous_ids.includes(anonymousId);
}

function namesGiven({ type, call, decision, effects }) {
  if (type === "rename") return [...new Set(call.user_ids)].map((id) => ["id", id]);
  if (!effects.includes("named") && !effects.includes("verified")) return [];
  return decision.rule.startsWith("user_id.") ? [["id", call.user_id]] : [["email", call.email ?? call.fields?.email]];
}

function nameIn({ call, effects }) {
  if (!effects.includes("named")) return null;
  const { display_name, name, first_name, last_name, email } = call.fields ?? {};
  const fullName = [first_name, last_name].filter(Boolean).map(plain).join(" ");
  return plain(display_name || name || fullName || call.email || email || call.user_id || call.user_ids[0]);
}
