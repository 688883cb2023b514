import { computed, effect, signal } from "@preact/signals";
import { counted } from "../model/words";
import { AssignmentScreen, StoppedScreen } from "./Assignment";
import { connected } from "./connection";
import { ProfileScreen } from "./Profile";
import { positionDenied } from "./position";
import { Screen } from "./Screen";
import { displaced, member, saved, turnedAway, unsaved, usable } from "./saved";
import { AwayScreen, WaitingScreen } from "./Waiting";
import { SignedOutScreen, WelcomeScreen } from "./Welcome";

const editing = signal(false);
const setEditing = (value: boolean) => () => {
  editing.value = value;
};

// What calls for the person's attention: another task, the end of a hold, or a cancel.
const call = computed(() => {
  const { current, stopped } = saved.value;
  return stopped?.assignment.id ?? (current && `${current.id} ${current.stage === "holding"}`);
});
effect(() => {
  if (call.value && navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
});

export function App() {
  const { profile, current, stopped } = saved.value;
  return (
    <>
      <header>
        <img src="dashboard/icon.svg" alt="" width="28" height="28" />
        <bdi>{member.value?.name ?? "Covey"}</bdi>
        {usable.value && profile && (
          <button type="button" onClick={setEditing(!editing.value)}>
            {editing.value ? "Back" : "Settings"}
          </button>
        )}
      </header>
      <main>
        <div role="status" aria-label="Connection" class="notices">
          {usable.value && <Notices />}
          {editing.value && stopped && <p class="notice bad">Your task has been cancelled.</p>}
          {editing.value && current && !stopped && (
            <p class="notice">
              You have a task: <bdi>{current.task.id}</bdi>. Go back to see it.
            </p>
          )}
        </div>
        <Content />
      </main>
    </>
  );
}

function Content() {
  const { profile, active, current, stopped } = saved.value;
  if (displaced.value) return <DisplacedScreen />;
  if (turnedAway.value) return <SignedOutScreen />;
  if (!member.value) return <WelcomeScreen />;
  if (!profile || editing.value) return <ProfileScreen onDone={setEditing(false)} />;
  if (stopped) return <StoppedScreen key={stopped.assignment.id} {...stopped} />;
  if (!active) return <AwayScreen />;
  if (current) return <AssignmentScreen key={current.id} assignment={current} />;
  return <WaitingScreen onPick={setEditing(true)} />;
}

function Notices() {
  const { outbox, profile } = saved.value;
  const unsent = outbox.filter(({ of }) => of).length;
  const results = counted(unsent, "result");
  return (
    <>
      {connected.value && unsent > 0 && <p class="notice">Sending {results}…</p>}
      {!connected.value && (
        <p class="notice caution">
          <b>No connection.</b>{" "}
          {unsent
            ? `${results} will be sent when it is back, while this page is open.`
            : "You can carry on, but new tasks and cancels won't reach you."}
        </p>
      )}
      {unsaved.value && (
        <p class="notice caution">This browser can't save your work. Keep the page open.</p>
      )}
      {positionDenied.value && profile?.sharing && (
        <p class="notice">Your browser doesn't allow your location. Tasks come without it.</p>
      )}
    </>
  );
}

function DisplacedScreen() {
  return (
    <Screen title="Open in another tab">
      <p>Your tasks are shown in one tab at a time.</p>
      <button type="button" class="primary" onClick={() => location.reload()}>
        Show them here
      </button>
    </Screen>
  );
}
