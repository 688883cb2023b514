// The link `/#key=KEY&fleet=NAME&mission=ID`. The key moves from there to this tab's storage.
import { batch, effect, signal } from "@preact/signals";
import { remembered } from "../storage";

export const key = remembered("sessionStorage", "covey.key");
export const fleet = signal("default");
/** The mission that the user asked for. Without one, the page follows the newest. */
export const pinned = signal<string | null>(null);

export function followAddress() {
  const write = () => {
    const fields = new URLSearchParams({ fleet: fleet.value });
    if (pinned.value !== null) fields.set("mission", pinned.value);
    history.replaceState(null, "", `#${fields}`);
  };
  const read = () => {
    const fields = new URLSearchParams(location.hash.slice(1));
    batch(() => {
      key.value = fields.get("key") || key.value;
      fleet.value = fields.get("fleet") || "default";
      pinned.value = fields.get("mission");
    });
    write();
  };
  read();
  effect(write);
  addEventListener("hashchange", read);
}
