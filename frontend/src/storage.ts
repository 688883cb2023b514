import { effect, signal } from "@preact/signals";

/** A value that outlasts a reload, where the browser allows storage at all. */
export function remembered(store: "localStorage" | "sessionStorage", name: string) {
  const value = signal<string | null>(null);
  try {
    value.value = window[store].getItem(name);
    effect(() =>
      value.value === null
        ? window[store].removeItem(name)
        : window[store].setItem(name, value.value),
    );
  } catch {
    // It then lasts as long as the page.
  }
  return value;
}
