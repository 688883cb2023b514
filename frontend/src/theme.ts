import { computed, effect, signal } from "@preact/signals";
import { remembered } from "./storage";

const systemDark = matchMedia("(prefers-color-scheme: dark)");
const system = signal(systemDark.matches);
systemDark.addEventListener("change", () => {
  system.value = systemDark.matches;
});
const preferred = remembered("localStorage", "covey.theme");

export const dark = computed(() => (preferred.value ? preferred.value === "dark" : system.value));

export function toggleTheme() {
  const wanted = !dark.value;
  preferred.value = wanted === system.value ? null : wanted ? "dark" : "light";
}

const COLOURS = [
  ...["ink", "muted", "faint", "line", "grid", "panel", "ground", "tint"],
  ...["blue", "amber", "red", "teal", "critical", "on-fill"],
] as const;
export type Colour = (typeof COLOURS)[number];
export type Palette = Record<Colour | "font", string>;

/** The style sheet's colours, for the canvases. */
export const palette = signal({} as Palette);

effect(() => {
  document.documentElement.dataset.theme = dark.value ? "dark" : "light";
  const style = getComputedStyle(document.documentElement);
  const values = [...COLOURS, "font"].map((name) => [name, style.getPropertyValue(`--${name}`)]);
  palette.value = Object.fromEntries(values);
});
