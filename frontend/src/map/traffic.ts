// What moves on the map: the devices, and the legs that they are on.
import { nearest, type Point } from "../draw/glyphs";
import { between, distance, nearestHop, polyline } from "../draw/lines";
import { stroke } from "../draw/surface";
import type { DeviceState } from "../model/devices";
import { DOTTED, onSheet, type Sheet } from "./ground";

export const LOW_BATTERY = 0.2;
export const ARROW = "M5.5 0-4-4.2-1.8 0-4 4.2Z";
export const VAN = "M-5.2-3.4H2L5.2-.2V2.4H4.4A1.7 1.7 0 0 1 1 2.4H-1A1.7 1.7 0 0 1-4.4 2.4H-5.2Z";
const [arrow, van] = [new Path2D(ARROW), new Path2D(VAN)];

export interface Craft extends Point {
  state: DeviceState;
  /** The part of its leg that it is on, and the line to show for the leg. */
  from: Point;
  to: Point;
  line: Point[];
  /** On a leg with a path, how far it has come. */
  behind: Point[];
}

export function locate(
  sheet: Sheet,
  states: DeviceState[],
  radius: number,
  marks: Point[],
): Craft[] {
  const crowds = new Map<string, number>();
  return states.flatMap((state) => {
    const course = state.course.map(sheet.toScreen);
    const end = course.at(-1);
    if (!end || state.activity === "left") return [];
    const reported = state.report && sheet.toScreen(state.report.place);
    const hop = reported ? nearestHop(course, reported).hop : state.hop;
    const [from, to] = [reported ?? course[hop] ?? end, course[hop + 1] ?? end];
    const { x, y } = reported ?? between(from, to, state.share);
    const there = to === end && distance({ x, y }, end) < 0.5;
    const line = reported ? [reported, to, ...course.slice(hop + 2)] : there ? [] : course;
    const behind = state.leg?.entry ? [...course.slice(0, hop + 1), { x, y }] : [];
    // Devices in one spot stand side by side, and beside a base or a task rather than on it.
    const spot = `${Math.round(x)},${Math.round(y)}`;
    const atBase = String(state.course.at(-1)) === String(state.device.base);
    const docked = there && (atBase || (radius >= 6 && nearest(marks, to, 1)));
    const rank = crowds.get(spot) ?? 0;
    crowds.set(spot, rank + 1);
    const out = rank || docked ? radius * 2 * (1 + Math.floor(rank / 6) * 0.6) : 0;
    const angle = (rank * Math.PI) / 3 - (2 * Math.PI) / 3;
    return [
      { state, from, to, line, behind, x: x + out * Math.cos(angle), y: y + out * Math.sin(angle) },
    ];
  });
}

export function drawTraffic(sheet: Sheet, crafts: Craft[], radius: number) {
  const { pen, colours } = sheet;
  pen.globalAlpha = radius < 6 ? 0.7 : 1;
  const draw = (colour: string, part: "line" | "behind") => {
    for (const onGround of [false, true]) {
      const alike = crafts.filter(({ state }) => Boolean(state.device.travel) === onGround);
      const trace = () => {
        for (const craft of alike) polyline(pen, craft[part]);
      };
      stroke(pen, colour, onGround ? 2.5 : radius < 6 ? 1 : 1.8, trace, onGround ? DOTTED : []);
    }
  };
  draw(colours.amber, "line");
  draw(colours.blue, "behind");
  pen.globalAlpha = 1;
  for (const craft of crafts) if (onSheet(sheet, craft)) drawCraft(sheet, craft, radius);
}

/** An arrow along its heading, or a van, on a disc whose rim is the battery. */
function drawCraft({ pen, colours }: Sheet, { state, x, y, from, to }: Craft, radius: number) {
  const { battery, activity } = state;
  if (radius >= 6 || battery !== undefined) {
    stroke(pen, colours.line, 2.5, () => pen.arc(x, y, radius, 0, 2 * Math.PI));
    pen.fillStyle = colours.panel;
    pen.fill();
  }
  if (battery !== undefined) {
    const [top, colour] = [-Math.PI / 2, battery < LOW_BATTERY ? colours.red : colours.teal];
    stroke(pen, colour, radius / 3.5, () =>
      pen.arc(x, y, radius, top, top + 2 * Math.PI * battery),
    );
  }
  const still = from.x === to.x && from.y === to.y;
  const scale = Math.max(0.85, radius / 9);
  pen.save();
  pen.translate(x, y);
  const shape = state.device.travel ? van : arrow;
  if (shape === arrow) pen.rotate(still ? -Math.PI / 2 : Math.atan2(to.y - from.y, to.x - from.x));
  pen.scale(shape === van && to.x < from.x ? -scale : scale, scale);
  const lost = activity === "lost";
  pen.strokeStyle = lost ? colours.red : colours.panel;
  pen.fillStyle = lost ? colours.panel : colours.ink;
  pen.lineWidth = 2.2;
  pen.stroke(shape);
  pen.fill(shape);
  pen.restore();
}
