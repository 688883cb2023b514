import { useSignal } from "@preact/signals";
import { useMemo } from "preact/hooks";
import { count, span } from "../model/words";
import { type OpenTask, overview } from "./overview";
import { metres, onEarth, wayTo } from "./places";
import { position } from "./position";
import type { Profile } from "./saved";

const MOST_SHOWN = 20;

type Picks = NonNullable<Profile["picks"]>;

export const isPick = (task: OpenTask) => (pick: Picks[number]) =>
  pick[0] === task.mission && pick[1] === task.id;

interface Props {
  skills: string[];
  picks: Picks;
  onChange: (picks: Picks) => void;
}

export function TaskPicker({ skills, picks, onChange }: Props) {
  const [search, most] = [useSignal(""), useSignal(MOST_SHOWN)];
  // As it was at first, so that the list doesn't reorder under a finger.
  const here = useMemo(() => position.peek(), []);
  const { tasks = [], total = 0 } = overview.value ?? {};
  if (!tasks.length) return <p class="hint">No task is open just now. You can pick some later.</p>;

  const distance = ({ location }: OpenTask) =>
    here && onEarth(location) ? metres(here, location) : 0;
  const wanted = search.value.trim().toLowerCase();
  const found = tasks
    .filter(({ id, description }) => `${id} ${description}`.toLowerCase().includes(wanted))
    .sort((one, other) => distance(one) - distance(other));
  const severalMissions = tasks.some(({ mission }) => mission !== tasks[0]?.mission);
  return (
    <>
      {tasks.length > MOST_SHOWN && (
        <label class="field">
          Search the open tasks
          <input
            type="search"
            value={search}
            onKeyDown={(event) => event.key === "Enter" && event.preventDefault()}
            onInput={(event) => {
              search.value = event.currentTarget.value;
            }}
          />
        </label>
      )}
      <ul class="picks" aria-label="Open tasks">
        {found.slice(0, most.value).map((task) => {
          const lacking = task.requires.filter((skill) => !skills.includes(skill));
          const others = picks.filter((pick) => !isPick(task)(pick));
          const picked = others.length < picks.length;
          const facts = [
            severalMissions && (task.mission_name ?? task.mission),
            task.duration > 0 && span(task.duration),
            here && onEarth(task.location) && wayTo(here, task.location),
            lacking.length > 0 && `Needs ${lacking.join(", ")}`,
          ];
          return (
            <li key={JSON.stringify([task.mission, task.id])}>
              <label class="choice">
                <input
                  type="checkbox"
                  checked={picked}
                  disabled={lacking.length > 0 && !picked}
                  onChange={() => onChange(picked ? others : [...picks, [task.mission, task.id]])}
                />
                <span>
                  <b dir="auto">{task.id}</b>
                  <span dir="auto">{task.description}</span>
                  <span class="hint">{facts.filter(Boolean).join(" · ")}</span>
                </span>
              </label>
            </li>
          );
        })}
      </ul>
      {found.length > most.value && (
        <button
          type="button"
          onClick={() => {
            most.value += MOST_SHOWN;
          }}
        >
          Show more
        </button>
      )}
      {!found.length && <p class="hint">No open task has these words.</p>}
      {total > tasks.length && (
        <p class="hint">
          You can pick from the first {count(tasks.length)} of {count(total)} open tasks.
        </p>
      )}
    </>
  );
}
