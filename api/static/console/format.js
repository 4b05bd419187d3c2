// Numbers, times and values in words.

import { h, text } from "./dom.js";

const EXCERPT = 100;
const FOLDED_FROM = 400;
const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const UTC_DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeZone: "UTC" });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const EXACT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long" });
const BROWSERS = {
  Edg: "Edge",
  OPR: "Opera",
  Firefox: "Firefox",
  FxiOS: "Firefox",
  Chrome: "Chrome",
  CriOS: "Chrome",
  Safari: "Safari",
};
const SYSTEMS = {
  iPhone: "iPhone",
  iPad: "iPad",
  Android: "Android",
  Windows: "Windows",
  Macintosh: "Mac",
  CrOS: "ChromeOS",
  Linux: "Linux",
};
const SOURCES = new Map([
  ["providedFields", "Your site"],
  ["fields", "Observed"],
  ["opFields", "An agent"],
]);

export const UNITS = { day: 86_400, hour: 3_600, minute: 60, second: 1 };
export const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export const number = (value) => value.toLocaleString();
export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

const timeIn = (format) => (time) =>
  h("time", { datetime: time, title: EXACT.format(new Date(time)) }, format.format(new Date(time)));
export const day = timeIn(DAY);
export const moment = timeIn(MOMENT);
export const exactly = timeIn(EXACT);
/** A date with no time, which is the same day wherever it is read. */
export const calendarDay = (date) => UTC_DAY.format(new Date(date));

/** Text as it is, and anything else as JSON. */
export const plain = (value) => (typeof value === "string" ? value : JSON.stringify(value));
export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** The start of a long text, for a line that only mentions it. */
export function excerpt(words) {
  return text(words.length > EXCERPT ? `${words.slice(0, EXCERPT).toWellFormed()}…` : words);
}

/** A long value is folded, so that it cannot push the rest off the page. */
export function valueOf(value) {
  const written = plain(value);
  if (written.length > FOLDED_FROM) return h("details", h("summary", excerpt(written)), text(written));
  if (!Array.isArray(value)) return text(written);
  if (!value.length) return h("span.muted", "none");
  return h(
    "span.tags",
    value.map((item) => h("span.tag", text(plain(item)))),
  );
}

export const sourceName = (source) => SOURCES.get(source) ?? source;
export const companyName = ({ id, ref, fields }) => plain(fields.display_name ?? fields.name ?? ref ?? id);

/** "Safari on iPhone", or null. */
export function deviceOf(call) {
  const agent = call?.context?.user_agent ?? "";
  const [browser, system] = [BROWSERS, SYSTEMS].map(
    (names) => names[Object.keys(names).find((mark) => agent.includes(mark))],
  );
  return browser && system ? `${browser} on ${system}` : null;
}
