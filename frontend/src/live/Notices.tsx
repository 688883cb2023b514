import { capital, counted, sentence } from "../model/words";
import { stage } from "../state";
import { Notice, Prose } from "../views/Frame";
import { choose } from "../views/List";
import { ReleaseFleet } from "./Actions";
import { pinned } from "./address";
import { warnings } from "./changes";
import { snapshot, trouble } from "./feed";
import { mayChange } from "./session";
import { command } from "./Welcome";

/** Why the picture may not be moving. */
export function PlatformNotices() {
  const last = snapshot.value;
  if (trouble.value) {
    const since = last && new Date(performance.timeOrigin + last.received).toLocaleTimeString();
    return (
      <Notice kind="warning">
        <b>{capital(trouble.value)}.</b> {since && `This is how things stood at ${since}. `}
        The page keeps trying, and catches up by itself.
      </Notice>
    );
  }
  if (last?.halt) {
    return (
      <Notice kind="warning">
        <b>{sentence(last.halt)}</b> Meanwhile, nothing is assigned.
      </Notice>
    );
  }
  if (
    last &&
    pinned.value !== null &&
    last.asked === pinned.value &&
    last.scene.status?.id !== pinned.value
  ) {
    return <Notice>This fleet has no mission {pinned.value}. It may have expired.</Notice>;
  }
  return last?.fleet.clock_stopped ? (
    <Notice>The fleet's clock is stopped. Nothing is assigned until it starts.</Notice>
  ) : null;
}

export function Recalled() {
  if (!snapshot.value?.fleet.recalled) return null;
  return (
    <Notice kind="warning" buttons={mayChange.value && <ReleaseFleet />}>
      <b>The fleet is recalled.</b> Its devices go home and stay grounded, as do any that arrive.
    </Notice>
  );
}

export function Warnings() {
  if (!warnings.value.length) return null;
  const dismiss = () => {
    warnings.value = [];
  };
  const button = (
    <button type="button" onClick={dismiss}>
      Dismiss
    </button>
  );
  return (
    <Notice kind="warning" buttons={button}>
      {warnings.value.map((warning) => (
        <p key={warning}>
          <Prose text={sentence(warning)} />
        </p>
      ))}
    </Notice>
  );
}

/** What keeps the mission on show from finishing. */
export function Obstacles() {
  const { scene, outline, mode } = stage.value;
  const { status, devices } = scene;
  const [id, why] = Object.entries(status?.impossible ?? {})[0] ?? [];
  if (!status || status.ended_at || id === undefined) return null;
  if (devices.every(({ presence }) => presence !== "present")) {
    return (
      <Notice kind="warning">
        <b>No device is in this fleet.</b> Connect one, or simulate those of a scenario with{" "}
        <code>{command("fly")}</code>.
      </Notice>
    );
  }
  // A live mission's impossible tasks are among the alerts.
  if (mode === "live") return null;
  const task = outline.tasks.findIndex((each) => each.id === id);
  return (
    <Notice kind="warning">
      <b>{counted(status.impossible_count, "task")} can't be done by any present device.</b>{" "}
      {task >= 0 && (
        <button type="button" class="link" onClick={() => choose({ task })}>
          {id}
        </button>
      )}
      : {why}.
    </Notice>
  );
}
