import { useSignal } from "@preact/signals";
import { counted, sentence } from "../model/words";
import { refusal } from "./connection";
import { type Overview, overview } from "./overview";
import { takeUpDuty } from "./Profile";
import { Problem, Screen } from "./Screen";
import { forget, type Profile, saved } from "./saved";
import { isPick } from "./TaskPicker";

export function WaitingScreen({ onPick }: { onPick: () => void }) {
  const { profile } = saved.value;
  return (
    <Screen title="Waiting for a task" showsOpenTasks>
      <Thanks />
      {overview.value && profile && <p>{prospects(overview.value, profile)}</p>}
      <p class="hint">
        A task only shows while this page is on the screen. Once you have one, you can put the phone
        away.
      </p>
      <button type="button" onClick={onPick}>
        {profile?.picks ? "Pick tasks" : "Change skills, or pick tasks"}
      </button>
    </Screen>
  );
}

export function AwayScreen() {
  const { profile, outbox } = saved.value;
  const busy = useSignal(false);
  const resume = () => {
    if (busy.value || !profile) return;
    busy.value = true;
    void takeUpDuty(profile);
  };
  return (
    <Screen title="You aren't taking tasks">
      <Problem text={refusal.value && `You weren't let in. ${sentence(refusal.value)}`} />
      <Thanks />
      <p>Your location isn't shared.</p>
      <button type="button" class="primary" aria-busy={busy} onClick={resume}>
        Take tasks again
      </button>
      {!outbox.length && (
        <details>
          <summary>Leave for good</summary>
          <p>This phone forgets you. To come back, you need a code again.</p>
          <button type="button" onClick={forget}>
            Forget me on this phone
          </button>
        </details>
      )}
    </Screen>
  );
}

function Thanks() {
  const { finished, outbox } = saved.value;
  const sent = finished - outbox.filter(({ of }) => of).length;
  return (
    <div role="status" class="notices">
      {sent > 0 && <p class="notice good">{counted(sent, "result")} sent. Thank you.</p>}
    </div>
  );
}

function prospects({ tasks, total, grounded }: Overview, { skills, picks }: Profile): string {
  if (grounded) return "The organiser has paused your tasks.";
  if (!total) return "No task is open just now.";
  const able = tasks.filter(({ requires }) => requires.every((skill) => skills.includes(skill)));
  if (!able.length && total === tasks.length) return "The open tasks need other skills than yours.";
  if (picks && !able.some((task) => picks.some(isPick(task)))) {
    return "You only get tasks that you pick, and none of those is open.";
  }
  return "The open tasks have to wait for other work, or suit somebody else better.";
}
