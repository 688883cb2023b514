import { batch } from "@preact/signals";
import type { Status, Summary } from "../model/scene";
import { capital, count, titleOf } from "../model/words";
import { stage } from "../state";
import { Board } from "../views/Board";
import { TopBar } from "../views/Frame";
import { DeviceActions, MissionActions, RecallFleet, TaskActions } from "./Actions";
import { Alerts } from "./Alerts";
import { fleet, key, pinned } from "./address";
import { signOut } from "./api";
import { DropTarget, FileButton, PreviewHeading, Reading } from "./Files";
import { type Snapshot, snapshot, trouble } from "./feed";
import { Invite } from "./Invite";
import { discard, draft } from "./intake";
import { Learned } from "./Learned";
import { Obstacles, PlatformNotices, Recalled, Warnings } from "./Notices";
import { Results } from "./Results";
import { mayChange, session, taskNews } from "./session";
import { NothingRunning, SignIn, ZonesAlone } from "./Welcome";
import { WORLD_CONTROLS } from "./WorldActions";

export function Live() {
  const signedIn = key.value !== null;
  return (
    <>
      <TopBar left={signedIn && <Pickers />} right={signedIn && <Account />} />
      <main class={trouble.value ? "stale" : ""}>
        {signedIn && (
          <>
            <PlatformNotices />
            <Alerts />
            <Recalled />
            <Warnings />
            <Learned />
          </>
        )}
        {signedIn ? <Content /> : <SignIn />}
      </main>
      {session.value && <DropTarget />}
    </>
  );
}

function Content() {
  const [last, file] = [snapshot.value, draft.value];
  const { status } = stage.value.scene;
  if (file && !file.preview) return <Reading draft={file} />;
  // After a change of mission, the one before isn't left on show with its buttons.
  if (!last || (!file && last.asked !== pinned.value && status?.id !== pinned.value)) {
    return trouble.value ? null : <p class="blank">Loading…</p>;
  }
  if (!status) return file ? <ZonesAlone draft={file} /> : <NothingRunning />;
  return (
    <>
      {file ? <PreviewHeading draft={file} /> : <Heading status={status} settings={last.fleet} />}
      <Obstacles />
      <Board
        news={taskNews.value}
        {...(mayChange.value &&
          !file && { Actions: TaskActions, DeviceActions, world: WORLD_CONTROLS })}
      />
    </>
  );
}

const startOf = ({ submitted_at }: Summary) =>
  new Date(submitted_at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

function Heading({ status, settings }: { status: Status; settings: Snapshot["fleet"] }) {
  return (
    <div class="heading">
      <h1>{titleOf(status)}</h1>
      <span class={`badge ${status.state}`} role="status" aria-label="Mission state">
        {capital(status.state)}
      </span>
      <span class="muted spring">
        Started {startOf(status)} · Policy {settings.policy}
        {status.priority !== 0 && ` · Priority ${count(status.priority)}`}
        {settings.speedup !== 1 && ` · ${count(settings.speedup)}× speed`}
        {!settings.learning && " · Learning off"}
      </span>
      <Results mission={status.id} />
      {mayChange.value && <MissionActions key={status.id} status={status} />}
    </div>
  );
}

function Pickers() {
  const { fleets = [], missions = [], scene } = snapshot.value ?? {};
  const shown = scene?.status;
  const listed =
    shown && !missions.some(({ id }) => id === shown.id) ? [...missions, shown] : missions;
  const chooseFleet = (name: string) =>
    batch(() => {
      [fleet.value, pinned.value] = [name, null];
    });
  const chooseMission = (id: string) =>
    batch(() => {
      pinned.value = id;
      discard();
    });
  const names = listed.map(titleOf);
  const repeated = (name: string) => names.indexOf(name) !== names.lastIndexOf(name);
  const current = listed.some(({ id }) => id === pinned.value) ? pinned.value : shown?.id;
  return (
    <>
      <label class="picker">
        <span>Fleet</span>
        <select value={fleet.value} onChange={(event) => chooseFleet(event.currentTarget.value)}>
          {[...new Set([...fleets, fleet.value])].sort().map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      </label>
      <label class="picker" hidden={!listed.length}>
        <span>Mission</span>
        <select
          value={current ?? ""}
          onChange={(event) => chooseMission(event.currentTarget.value)}
        >
          {listed.map((mission) => (
            <option key={mission.id} value={mission.id}>
              {titleOf(mission)}
              {repeated(titleOf(mission)) && `, ${startOf(mission)}`} ({mission.state})
            </option>
          ))}
        </select>
      </label>
    </>
  );
}

function Account() {
  const state = trouble.value ? "Stale" : snapshot.value ? "Live" : "Connecting";
  return (
    <>
      <span class={`pulse ${state.toLowerCase()}`} role="status" aria-label="Connection">
        {state}
      </span>
      {session.value && !mayChange.value && <span class="badge">Read-only</span>}
      {mayChange.value && snapshot.value && <Invite />}
      {mayChange.value && snapshot.value && <RecallFleet key={fleet.value} />}
      {session.value && <FileButton>{mayChange.value ? "New mission" : "Preview"}</FileButton>}
      <button type="button" class="quiet" onClick={() => signOut()}>
        Sign out
      </button>
    </>
  );
}
