// Drawing a zone on the map: a click adds to it, and its handles can be dragged.
import type * as L from "leaflet";
import { nearest, type Point } from "../draw/glyphs";
import { nearestHop } from "../draw/lines";
import { pointIn } from "../draw/pointer";
import { stroke } from "../draw/surface";
import type { Place } from "../model/scene";
import { rimOf } from "../model/world";
import { type Sketch, sketch } from "../state";
import type { Sheet } from "./ground";
import type { Projection } from "./projection";
import { drawZone } from "./world";

const REACH = 11;

/** A polygon's corners; or a circle's center, and then a point of its rim. */
function handlesOf(shape: Sketch, { space }: Projection): Place[] {
  return shape.corners ?? (shape.center ? [shape.center, ...rimOf(shape, space).slice(0, 1)] : []);
}

export function drawSketch(sheet: Sheet, shape: Sketch, projection: Projection) {
  const { pen, colours, toScreen } = sheet;
  drawZone(sheet, rimOf(shape, projection.space).map(toScreen), 2);
  pen.fillStyle = colours.panel;
  stroke(pen, colours.red, 2, () => {
    for (const { x, y } of handlesOf(shape, projection).map(toScreen)) pen.rect(x - 4, y - 4, 8, 8);
    pen.fill();
  });
}

function handleAt(shape: Sketch, projection: Projection, at: Point): number | undefined {
  const points = handlesOf(shape, projection).map(projection.toScreen());
  const near = nearest(points, at, REACH);
  return near && points.indexOf(near);
}

function withHandleAt(shape: Sketch, handle: number, to: Place, projection: Projection): Sketch {
  if (shape.corners) return { ...shape, corners: shape.corners.with(handle, to) };
  if (!handle || !shape.center) return { ...shape, center: to };
  return { ...shape, radius: Number(projection.distance(shape.center, to).toPrecision(3)) };
}

/** A new polygon grows at its end, and an old one in its nearest side. */
export function extendSketch(shape: Sketch, projection: Projection, at: Point): Sketch {
  if (handleAt(shape, projection, at) !== undefined) return shape;
  const [{ corners }, place] = [shape, projection.placeAt(at)];
  if (!corners) return withHandleAt(shape, 1, place, projection);
  const rim = [...corners, ...corners.slice(0, 1)].map(projection.toScreen());
  const index = shape.replaces ? nearestHop(rim, at).hop + 1 : corners.length;
  return { ...shape, corners: corners.toSpliced(index, 0, place) };
}

/** A drag moves a handle, and a right click removes a corner. Until `signal` aborts. */
export function followHandles(map: L.Map, projection: Projection, signal: AbortSignal) {
  const host = map.getContainer();
  const handleUnder = (event: MouseEvent) =>
    sketch.value ? handleAt(sketch.value, projection, pointIn(host, event)) : undefined;
  let held: number | undefined;
  const grab = (event: PointerEvent) => {
    held = event.button ? undefined : handleUnder(event);
    if (held === undefined) return;
    map.dragging.disable();
    host.setPointerCapture(event.pointerId);
  };
  const drag = (event: PointerEvent) => {
    host.classList.toggle("moving", (held ?? handleUnder(event)) !== undefined);
    if (held === undefined || !sketch.value) return;
    const to = projection.placeAt(pointIn(host, event));
    sketch.value = withHandleAt(sketch.value, held, to, projection);
  };
  const release = () => {
    held = undefined;
    map.dragging.enable();
  };
  const remove = (event: MouseEvent) => {
    const [shape, corner] = [sketch.value, handleUnder(event)];
    if (!shape?.corners || corner === undefined) return;
    event.preventDefault();
    sketch.value = { ...shape, corners: shape.corners.toSpliced(corner, 1) };
  };
  // Before Leaflet, which would begin to pan.
  host.addEventListener("pointerdown", grab, { signal, capture: true });
  host.addEventListener("pointermove", drag, { signal });
  host.addEventListener("lostpointercapture", release, { signal });
  host.addEventListener("contextmenu", remove, { signal });
}
