// Light or dark: the system's choice, unless the user has picked the other.

import { recall, remember } from "../session.js";

const root = document.documentElement;

export function restoreTheme() {
  root.dataset.theme = recall("localStorage", "theme") ?? "";
}

export function switchTheme() {
  const [system, other] = matchMedia("(prefers-color-scheme: dark)").matches ? ["dark", "light"] : ["light", "dark"];
  root.dataset.theme = (root.dataset.theme || system) === system ? other : "";
  remember("localStorage", "theme", root.dataset.theme);
}
