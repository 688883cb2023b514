// What an operator can do to the world.
import type { Zone } from "../model/world";
import { stage } from "../state";
import type { WorldControls } from "../views/World";
import { Buttons, Field, FormButton } from "./Controls";
import { FileButton } from "./Files";
import { openFile } from "./intake";
import { startSketch, ZoneForm } from "./ZoneForm";

export const WORLD_CONTROLS: WorldControls = { Actions, ZoneActions, Form: ZoneForm };

function Actions() {
  const { world, scene } = stage.value;
  const initial = { speed: `${world.wind?.speed ?? ""}`, from: `${world.wind?.from ?? ""}` };
  const speed = scene.space === "plane" ? "8" : "8 m/s, 15 kn or 30 km/h";
  return (
    <div class="buttons">
      {scene.space && (
        <>
          <button type="button" onClick={() => startSketch({ corners: [] })}>
            Draw a polygon
          </button>
          <button type="button" onClick={() => startSketch({})}>
            Draw a circle
          </button>
        </>
      )}
      <FormButton
        name="Change wind"
        title="Change the wind"
        submit="Save"
        route="wind"
        subject={{ edition: world.wind?.edition }}
        whole
      >
        <Field label="Speed" name="speed" initial={initial} example={speed} half />
        <Field label="From" name="from" initial={initial} example="225 or SW" half />
        <p class="muted small">Without a speed, there is no wind.</p>
      </FormButton>
      <FileButton anySuffix onFile={(file) => openFile(file, undefined, { as_world: {} })}>
        Load zones
      </FileButton>
    </div>
  );
}

function ZoneActions({ zone }: { zone: Zone }) {
  const { id, edition, corners, center, radius } = zone;
  const question = { title: `Remove ${id}?`, text: "Devices may then fly through it." };
  return (
    <Buttons
      actions={[{ name: "Remove zone", route: "zone", change: { zone: id, edition }, question }]}
    >
      <button
        type="button"
        onClick={() => startSketch({ corners, center, radius, replaces: zone })}
      >
        Edit zone
      </button>
    </Buttons>
  );
}
