// Sending an operator's change, and what the planner says to it.
import { signal, useSignal } from "@preact/signals";
import { sentence } from "../model/words";
import { messageOf, ownPath, posting, request } from "./api";
import { refresh } from "./feed";

/** What the planner doubted about the last submission or edit, which it made all the same. */
export const warnings = signal<string[]>([]);

export type Route = "change" | "devices" | "edit" | "complete" | "reset-learning" | "zone" | "wind";

/** `send` resolves to whether the change was made. If not, `refusal` says why. */
export function useChange() {
  const refusal = useSignal("");
  const busy = useSignal(false);
  const send = async (route: Route, change: object): Promise<boolean> => {
    if (busy.value) return false;
    [busy.value, refusal.value] = [true, ""];
    try {
      const answer = await request(ownPath(route), posting(JSON.stringify(change)));
      if (route === "edit") warnings.value = (await answer.json()).warnings;
    } catch (error) {
      refusal.value = messageOf(error);
    }
    busy.value = false;
    refresh();
    return !refusal.value;
  };
  return { send, busy: busy.value, refusal: refusal.value && sentence(refusal.value) };
}
