// A zone as text, kept in step with its sketch on the map.
import { batch, useSignalEffect } from "@preact/signals";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Place } from "../model/scene";
import { choice, type Sketch, sketch, stage } from "../state";
import { tab } from "../views/TaskList";
import { Field, Form, type Texts } from "./Controls";

// Every digit, and no exponent.
const digits = new Intl.NumberFormat("en", { useGrouping: false, maximumFractionDigits: 20 });
const written = (numbers: number[] = []) => numbers.map(digits.format).join(", ");

export function startSketch(shape: Sketch) {
  batch(() => {
    [tab.value, choice.value, sketch.value] = ["World", null, shape];
  });
}

function close() {
  sketch.value = null;
  // The button that opened the form is gone, or was hidden meanwhile.
  requestAnimationFrame(() => document.querySelector<HTMLElement>(".world button")?.focus());
}

export function ZoneForm() {
  const self = useRef<HTMLElement>(null);
  // What the fields stand for already. Rewriting them would spoil what is being typed.
  const typed = useRef<Sketch>();
  const field = (name: string) => self.current?.querySelector<HTMLInputElement>(`[name=${name}]`);
  const [initial] = useState(() => {
    const first = sketch.peek() ?? {};
    return { id: first.replaces?.id ?? unusedName(), ...textsOf(first) };
  });
  useLayoutEffect(() => field("id")?.select(), []);
  useSignalEffect(() => {
    const shape = sketch.value;
    if (!shape || shape === typed.current) return;
    for (const [name, text] of Object.entries(textsOf(shape))) {
      const input = field(name);
      if (input) input.value = text;
    }
  });
  const shape = sketch.value;
  if (!shape) return null;
  const { replaces, corners } = shape;
  const onInput = () => {
    const text = (name: string) => field(name)?.value ?? "";
    sketch.value = typed.current = corners
      ? { replaces, corners: text("polygon").split(/[;\n]/).flatMap(placesIn) }
      : { replaces, center: placesIn(text("center"))[0], radius: Number(text("radius")) };
  };
  const undo = () => {
    sketch.value = { replaces, corners: corners?.slice(0, -1) };
  };
  const geo = stage.value.scene.space === "geo";
  const place = geo ? "Latitude, longitude" : "x, y";
  return (
    <section class="detail" aria-label="Zone" ref={self} onInput={onInput}>
      <header>
        <h3>{replaces ? `Edit ${replaces.id}` : "New no-fly zone"}</h3>
      </header>
      <Form
        name="Edit zone"
        submit="Save"
        route="zone"
        subject={{ zone: replaces?.id, edition: replaces?.edition }}
        whole
        onDone={close}
      >
        <p class="muted small">
          {corners
            ? "Click the map to add a corner. Drag one to move it, or right-click to remove it."
            : "Click the map for the center, and again for the edge. Drag either to move it."}{" "}
          Or type below. While the map has the focus, the arrows move it and Enter clicks its
          middle.
        </p>
        <Field label="Id" name="id" initial={initial} />
        {corners ? (
          <>
            <Field
              label="Corners, one a line"
              name="polygon"
              {...{ initial }}
              example={place}
              lines={7}
            />
            <button type="button" class="link" disabled={!corners.length} onClick={undo}>
              Remove the last corner
            </button>
          </>
        ) : (
          <>
            <Field label="Center" name="center" initial={initial} example={place} />
            <Field label={geo ? "Radius in metres" : "Radius"} name="radius" initial={initial} />
          </>
        )}
      </Form>
    </section>
  );
}

function textsOf({ corners, center, radius }: Sketch): Texts {
  if (corners) return { polygon: corners.map(written).join("\n") };
  return { center: written(center), radius: written(radius ? [radius] : []) };
}

/** For the sketch alone. The planner reads more forms than this, and names what it can't read. */
function placesIn(text: string): Place[] {
  const numbers = text
    .trim()
    .split(/[\s,]+/)
    .map(Number);
  return numbers.length === 2 && numbers.every(Number.isFinite) ? [numbers as Place] : [];
}

function unusedName(): string {
  const used = new Set(stage.peek().world.zones.map(({ id }) => id));
  let number = 1;
  while (used.has(`zone-${number}`)) number++;
  return `zone-${number}`;
}
