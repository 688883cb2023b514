import { useSignal } from "@preact/signals";
import { count, counted } from "../model/words";
import { ResetLearning } from "./Actions";
import { fleet } from "./address";
import { snapshot } from "./feed";
import { mayChange } from "./session";

const MOST_AT_FIRST = 3;

/** Where real times have differed from the estimates, in the whole fleet. */
export function Learned() {
  const all = useSignal(false);
  const { items = [], total = 0 } = snapshot.value?.learned ?? {};
  if (!total) return null;
  const shown = all.value ? items : items.slice(0, MOST_AT_FIRST);
  return (
    <section class="card learned" aria-label="Learned">
      <h2>Learned</h2>
      <ul>
        {shown.map(({ of, name, samples, message }) => (
          // A message may begin with an id, so it gets no capital and isn't read as prose.
          <li key={`${of}:${name}`} title={`From ${counted(samples, "sample")}`}>
            {message}
          </li>
        ))}
        {all.value && total > shown.length && (
          <li class="muted">
            <code>covey status --rows 0</code> lists the other {count(total - shown.length)}.
          </li>
        )}
      </ul>
      {total > MOST_AT_FIRST && (
        <button
          type="button"
          class="link"
          aria-expanded={all.value}
          onClick={() => {
            all.value = !all.value;
          }}
        >
          {all.value ? "Show fewer" : `Show all ${count(total)}`}
        </button>
      )}
      {mayChange.value && <ResetLearning key={fleet.value} />}
    </section>
  );
}
