import { count, counted } from "../model/words";
import { ResetLearning } from "./Actions";
import { fleet } from "./address";
import { snapshot } from "./feed";
import { useShowAll } from "./ShowAll";
import { mayChange } from "./session";

/** Where real times have differed from the estimates, in the whole fleet. */
export function Learned() {
  const { total, shown, unsent, button } = useShowAll(snapshot.value?.learned);
  if (!total) return null;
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
        {unsent > 0 && (
          <li class="muted">
            <code>covey status --rows 0</code> lists the other {count(unsent)}.
          </li>
        )}
      </ul>
      {button}
      {mayChange.value && <ResetLearning key={fleet.value} />}
    </section>
  );
}
