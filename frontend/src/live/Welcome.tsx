import { capital, counted } from "../model/words";
import { isEmpty } from "../model/world";
import { stage } from "../state";
import { MapPanel, mapIsLarge } from "../views/MapPanel";
import { Tooltip } from "../views/Panel";
import { Sidebar } from "../views/Sidebar";
import { DeviceActions } from "./Actions";
import { fleet, key } from "./address";
import { turnedAway } from "./api";
import { FileButton, PreviewHeading } from "./Files";
import type { Draft } from "./intake";
import { mayChange } from "./session";
import { WORLD_CONTROLS } from "./WorldActions";

export function SignIn() {
  const onSubmit = (event: SubmitEvent) => {
    event.preventDefault();
    const given = new FormData(event.target as HTMLFormElement).get("key");
    key.value = `${given}`.trim() || null;
  };
  return (
    <form class="card sheet narrow" onSubmit={onSubmit}>
      <h1>Sign in</h1>
      <p class="muted">
        Open the link that <code>covey up</code> printed, or paste a key.{" "}
        <code>covey credentials</code> shows it again.
      </p>
      <label class="field">
        Key
        <input name="key" type="password" autocomplete="off" required aria-describedby="refusal" />
      </label>
      <p id="refusal" class="alarm" role="alert" hidden={!turnedAway.value}>
        {capital(turnedAway.value ?? "")}.
      </p>
      <div class="buttons">
        <button type="submit" class="primary">
          Sign in
        </button>
      </div>
    </form>
  );
}

export function command(name: string): string {
  return `covey ${name} FILE${fleet.value === "default" ? "" : ` --fleet ${fleet.value}`}`;
}

/** What to do next, in a fleet that has no mission. */
export function NothingRunning() {
  const { devices, space } = stage.value.scene;
  const present = devices.filter(({ presence }) => presence === "present").length;
  return (
    <div class={`welcome ${mapIsLarge.value ? "large-map" : ""}`}>
      <section class="card sheet">
        <h1>No mission yet</h1>
        <p class="muted">A fleet needs two things, in either order.</p>
        <ol class="steps">
          <li class={present ? "done" : ""}>
            <h2>Connect devices</h2>
            {present ? (
              <p>{counted(present, "device")} present.</p>
            ) : (
              <p>
                <code>covey credentials</code> prints what a real device needs to join, and{" "}
                <code>{command("fly")}</code> simulates the devices of a scenario.
              </p>
            )}
          </li>
          <li>
            <h2>Submit a mission</h2>
            <p>
              {mayChange.value
                ? "Drop a file anywhere on this page to see its plan first, or run "
                : "This key is read-only, so it can only preview a file. An operator can run "}
              <code>{command("submit")}</code>. JSON, YAML, spreadsheets and map files all work.
            </p>
            <FileButton primary>Choose a mission file</FileButton>
          </li>
        </ol>
        <p class="muted small">
          Just looking? <code>covey run</code> flies a bundled example on a platform of its own. See
          also the <a href="docs">API</a> and the <a href="dashboard/licences.txt">licences</a>.
        </p>
      </section>
      {space && <MapPanel />}
      {(devices.length > 0 || !isEmpty(stage.value.world)) && (
        <Sidebar {...(mayChange.value && { DeviceActions, world: WORLD_CONTROLS })} />
      )}
      <Tooltip />
    </div>
  );
}

/** A file of zones, in a fleet that has no mission. */
export function ZonesAlone({ draft }: { draft: Draft }) {
  return (
    <>
      <PreviewHeading draft={draft} />
      <div class="welcome large-map">
        <MapPanel />
        <Sidebar />
        <Tooltip />
      </div>
    </>
  );
}
