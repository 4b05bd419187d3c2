// A setting's value in words.

import { h, joined, text } from "../dom.js";
import { UNITS, count, valueOf } from "../format.js";

/** The largest unit of which this is a whole number. */
export const unitOf = (seconds) =>
  Object.keys(UNITS).find((unit) => seconds && seconds % UNITS[unit] === 0) ?? "second";

const WORDS = {
  identifiers: (kinds) => tags(kinds.map(kindInWords)),
  field_policies: (policies) => tags(Object.entries(policies).map(([name, one]) => about(name, policyInWords(one)))),
  field_types: (types) => tags(Object.entries(types).map(([name, one]) => about(name, typeInWords(one)))),
  browser_timeout: duration,
  shared_browser_timeout: duration,
};

export function settingValue(name, value) {
  if (value === null) return h("span.muted", name.endsWith("_timeout") ? "never" : "not set");
  return (WORDS[name] ?? valueOf)(value);
}

function duration(seconds) {
  return count(seconds / UNITS[unitOf(seconds)], unitOf(seconds));
}

/** A replay's request may leave any key but the name to its default. */
function kindInWords({ kind, format, region, fields, limit, device, public: isPublic }) {
  const hasOtherFields = fields && (fields.length !== 1 || fields[0] !== kind);
  const details = [
    format && format !== kind && `format ${format}`,
    region && `region ${region}`,
    limit && `limit ${limit}`,
    device && "device",
    isPublic && "public",
    hasOtherFields && (fields.length ? `fields ${fields.join(", ")}` : "no fields"),
  ];
  return about(kind, details.filter(Boolean).join(" · "));
}

function policyInWords(policy) {
  if (policy === "newest") return "the newest value";
  return policy.sources
    ? `first from ${policy.sources.join(", then ")}`
    : `prefers ${quoted(policy.prefer, ", then ")}`;
}

const typeInWords = (type) => (Array.isArray(type) ? `one of ${quoted(type, ", ")}` : type);
/** Text is in quotes, which tells "false" from false. */
const quoted = (values, separator) => values.map((one) => JSON.stringify(one)).join(separator);
const about = (name, words) => joined([h("strong", text(name)), words && text(words)], ": ");

function tags(items) {
  const tag = (item) => h("span.tag", item);
  return items.length ? h("span.tags.stacked", items.map(tag)) : h("span.muted", "none");
}
