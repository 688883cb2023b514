// The link `/join#key=KEY&fleet=NAME`. No server, log or referrer gets what follows the #.
import { remembered } from "../storage";

const fields = new URLSearchParams(location.hash.slice(1));
const lastFleet = remembered("localStorage", "covey.join-fleet");

export const joinKey = fields.get("key");
export const fleet = fields.get("fleet") || (!joinKey && lastFleet.value) || "default";
lastFleet.value = fleet;

/** Only once it has been used: a scanner's own browser may hand the link on to the real one. */
export function dropKeyFromAddress() {
  history.replaceState(null, "", `#${new URLSearchParams({ fleet })}`);
}

// Another code was scanned into this tab.
addEventListener("hashchange", () => location.reload());
