import { fleet } from "./address";
import { member, turnedAway } from "./saved";

/** A request that came to nothing. `status` is 0 if there was no answer. */
export class Failure extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

// Relative, so that the page also works under a proxy's prefix.
export const FLEET = `v1/fleets/${encodeURIComponent(fleet)}`;
export const OWN = `dashboard/fleets/${encodeURIComponent(fleet)}`;

export const bearer = (key = member.peek()?.key) => ({ Authorization: `Bearer ${key}` });

interface Options {
  body?: unknown;
  /** In place of the member's token. */
  key?: string;
  seconds?: number;
  stop?: AbortSignal;
}

export async function call<Answer>(path: string, options: Options = {}): Promise<Answer> {
  const { body, key, seconds = 20, stop } = options;
  const signal = AbortSignal.any([AbortSignal.timeout(seconds * 1000), ...(stop ? [stop] : [])]);
  const noAnswer = () => Promise.reject(new Failure(0, "there is no connection"));
  const response = await fetch(path, {
    signal,
    cache: "no-store",
    headers: { ...bearer(key), "Content-Type": "application/json" },
    ...(body !== undefined && { method: "POST", body: JSON.stringify(body, wellFormed) }),
  }).catch(noAnswer);
  // A network's sign-in page answers too, but not in JSON.
  if (response.ok) return response.json().catch(noAnswer);
  const { detail } = await response.json().catch(() => ({}));
  if (response.status === 401 && detail && !key) turnedAway.value = true;
  throw new Failure(response.status, detail ?? `the server answered with ${response.status}`);
}

/** Half an emoji, which a field's length can cut off, is not valid JSON. */
function wellFormed(_: string, value: unknown) {
  return typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\ufffd") : value;
}
