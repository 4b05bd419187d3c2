// The profiles that some text names.

import { find, get } from "../api.js";

/** Pages of matches. Those that it names exactly come first, however many others start with it. */
export function matchesOf(q, limit) {
  return async (cursor) => {
    const exact = Promise.all([q, `user_id:${q}`, `anonymous_id:${q}`].map(lookUp));
    const [named, page] = await Promise.all([exact, get(["profiles"], { q, cursor, limit })]);
    const first = new Map(named.filter(Boolean).map((profile) => [profile.id, profile]));
    return { ...page, items: [...(cursor ? [] : first.values()), ...page.items.filter(({ id }) => !first.has(id))] };
  };
}

const lookUp = (reference) =>
  /^(p_|(user_id|email|anonymous_id):)/.test(reference) ? find(["profiles", reference]) : null;
