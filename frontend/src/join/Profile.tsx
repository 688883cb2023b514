import { batch, useSignal } from "@preact/signals";
import { refusal } from "./connection";
import { arrive, leave } from "./duty";
import { overview } from "./overview";
import { firstFix, noLocation, position } from "./position";
import { Screen } from "./Screen";
import { change, type Profile, saved } from "./saved";
import { TaskPicker } from "./TaskPicker";

const LONGEST_SKILL = 200;

export async function takeUpDuty(profile: Profile) {
  if (profile.sharing && !noLocation.value && !position.value) await firstFix();
  batch(() => {
    if (!profile.sharing) position.value = null;
    refusal.value = "";
    change({ profile, active: true });
    arrive(true);
  });
}

export function ProfileScreen({ onDone }: { onDone: () => void }) {
  const { profile: stored, active, current, maxSilence } = saved.value;
  const profile = useSignal<Profile>(stored ?? { skills: [], sharing: false, picks: null });
  const [others, busy] = [useSignal(""), useSignal(false)];
  const set = (changes: Partial<Profile>) => {
    profile.value = { ...profile.value, ...changes };
  };
  if (maxSilence === undefined)
    return <Screen title="Connecting…" showsOpenTasks children={null} />;

  const { sharing, picks, skills: ticked } = profile.value;
  const known = [
    ...new Set([...(overview.value?.skills ?? []), ...(stored?.skills ?? []), ...ticked]),
  ];
  const skills = [...new Set([...ticked, ...typedSkills(others.value, known)])];
  const save = async (event: SubmitEvent) => {
    event.preventDefault();
    if (busy.value) return;
    busy.value = true;
    await takeUpDuty({ ...profile.value, skills });
    onDone();
  };
  return (
    <Screen title={stored ? "Settings" : "Before you begin"} showsOpenTasks>
      <form onSubmit={save}>
        <fieldset>
          <legend>Your skills</legend>
          {known.map((skill) => (
            <label key={skill} class="choice">
              <input
                type="checkbox"
                checked={ticked.includes(skill)}
                onChange={({ currentTarget: { checked } }) =>
                  set({ skills: checked ? [...ticked, skill] : ticked.filter((s) => s !== skill) })
                }
              />
              <bdi>{skill}</bdi>
            </label>
          ))}
          <label class="field">
            {known.length ? "Other skills" : "Skills"}, with commas between
            <input
              autocapitalize="off"
              maxLength={LONGEST_SKILL}
              value={others}
              onInput={(event) => {
                others.value = event.currentTarget.value;
              }}
            />
          </label>
        </fieldset>
        <fieldset>
          <legend>Your location</legend>
          <label class="choice">
            <input
              type="checkbox"
              checked={sharing && !noLocation.value}
              disabled={!!noLocation.value}
              aria-describedby="sharing-hint"
              onChange={(event) => set({ sharing: event.currentTarget.checked })}
            />
            Share my location
          </label>
          <p id="sharing-hint" class="hint">
            {noLocation.value ||
              "You get nearer tasks. The organiser sees where you are while this page is on the " +
                "screen; other participants don't."}{" "}
            Everything works without it.
          </p>
        </fieldset>
        <fieldset>
          <legend>Your tasks</legend>
          <label class="choice">
            <input
              type="radio"
              name="which"
              checked={!picks}
              onChange={() => set({ picks: null })}
            />
            Any that I can do
          </label>
          <label class="choice">
            <input
              type="radio"
              name="which"
              checked={!!picks}
              onChange={() => set({ picks: stored?.picks ?? [] })}
            />
            Only those that I pick
          </label>
          {picks && (
            <TaskPicker skills={skills} picks={picks} onChange={(picks) => set({ picks })} />
          )}
        </fieldset>
        <button type="submit" class="primary" aria-busy={busy}>
          {busy.value ? "Finding where you are…" : active ? "Save" : "Take tasks"}
        </button>
      </form>
      {active && (
        <button
          type="button"
          onClick={() => {
            leave();
            onDone();
          }}
        >
          {current ? "Give my task back and stop" : "Stop taking tasks"}
        </button>
      )}
    </Screen>
  );
}

/** In the spelling of the open tasks, since a phone's keyboard adds capitals. */
function typedSkills(text: string, known: string[]): string[] {
  const typed = text.split(/[,\p{Cc}]/u).map((skill) => skill.trim());
  const same = (one: string) => (other: string) => one.toLowerCase() === other.toLowerCase();
  return typed.filter(Boolean).map((skill) => known.find(same(skill)) ?? skill);
}
