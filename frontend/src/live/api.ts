import { batch, signal } from "@preact/signals";
import { fleet, key } from "./address";

export interface Fault {
  place: string;
  cause: string;
}

/** A request that came to nothing. `status` is 0 if there was no answer. */
export class Failure extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly faults: Fault[] = [],
  ) {
    super(message);
  }
}

/** Why the user has to sign in again. */
export const turnedAway = signal<string | null>(null);

export function signOut(reason: string | null = null) {
  batch(() => {
    turnedAway.value = reason;
    key.value = null;
  });
}

export const ownPath = (name: string) =>
  `dashboard/fleets/${encodeURIComponent(fleet.peek())}/${name}`;
export const apiPath = (name: string) => `v1/fleets/${encodeURIComponent(fleet.peek())}/${name}`;

export function authorization() {
  // A header holds bytes, and a key may be any text.
  const bytes = String.fromCharCode(...new TextEncoder().encode(key.peek() ?? ""));
  return { Authorization: `Bearer ${bytes}` };
}

/** Paths are relative, so that the page also works under a proxy's prefix. */
export async function request(path: string, options: RequestInit = {}): Promise<Response> {
  const used = key.peek() ?? "";
  const headers = { ...authorization(), ...options.headers };
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Failure(0, "the planner doesn't answer");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `the server answered with status ${response.status}`;
  if (response.status === 401 && used === key.peek()) signOut(message);
  throw new Failure(response.status, message, problem.errors);
}

export async function read<Body>(path: string, options?: RequestInit): Promise<Body> {
  return (await request(path, options)).json();
}

export function posting(body: string, headers = {}): RequestInit {
  return { method: "POST", body, headers: { "Content-Type": "application/json", ...headers } };
}

export function messageOf(error: unknown): string {
  return error instanceof Failure ? error.message : "the connection to the planner broke";
}
