import { useSignal } from "@preact/signals";
import { count } from "../model/words";

const MOST_AT_FIRST = 3;

/** A list's first few items, a button for the rest, and how many more the planner didn't send. */
export function useShowAll<Item>(list: { items: Item[]; total: number } | null | undefined) {
  const all = useSignal(false);
  const { items = [], total = 0 } = list ?? {};
  const toggle = () => {
    all.value = !all.value;
  };
  return {
    total,
    shown: all.value ? items : items.slice(0, MOST_AT_FIRST),
    unsent: all.value ? total - items.length : 0,
    button: total > MOST_AT_FIRST && (
      <button type="button" class="link" aria-expanded={all.value} onClick={toggle}>
        {all.value ? "Show fewer" : `Show all ${count(total)}`}
      </button>
    ),
  };
}
