// What moves on the map: the devices, and the legs that they are on.
import { nearest, type Point } from "../draw/glyphs";
import { line, stroke } from "../draw/surface";
import type { DeviceState } from "../model/devices";
import { onSheet, type Sheet } from "./ground";

export const LOW_BATTERY = 0.2;
export const ARROW = "M5.5 0-4-4.2-1.8 0-4 4.2Z";
const arrow = new Path2D(ARROW);

export interface Craft extends Point {
  state: DeviceState;
  from: Point;
  to: Point;
}

export function locate(
  sheet: Sheet,
  states: DeviceState[],
  radius: number,
  tasks: Point[],
): Craft[] {
  const crowds = new Map<string, number>();
  return states.flatMap((state) => {
    if (!state.from || !state.to || state.activity === "left") return [];
    const [start, share] = state.report ? [state.report.place, 0] : [state.from, state.share];
    const [from, to] = [sheet.toScreen(start), sheet.toScreen(state.to)];
    const x = from.x + (to.x - from.x) * share;
    const y = from.y + (to.y - from.y) * share;
    // Devices in one spot stand side by side, and beside a base or a task rather than on it.
    const spot = `${Math.round(x)},${Math.round(y)}`;
    const atBase = String(state.to) === String(state.device.base);
    const there = Math.hypot(to.x - x, to.y - y) < 0.5;
    const docked = there && (atBase || (radius >= 6 && nearest(tasks, to, 1)));
    const rank = crowds.get(spot) ?? 0;
    crowds.set(spot, rank + 1);
    const out = rank || docked ? radius * 2 * (1 + Math.floor(rank / 6) * 0.6) : 0;
    const angle = (rank * Math.PI) / 3 - (2 * Math.PI) / 3;
    return [{ state, from, to, x: x + out * Math.cos(angle), y: y + out * Math.sin(angle) }];
  });
}

export function drawTraffic(sheet: Sheet, crafts: Craft[], radius: number) {
  const { pen, colours } = sheet;
  const moving = crafts.filter(({ state }) => state.report || state.share < 0.999);
  pen.globalAlpha = radius < 6 ? 0.7 : 1;
  stroke(pen, colours.amber, radius < 6 ? 1 : 1.8, () => {
    for (const { from, to } of moving) line(pen, from.x, from.y, to.x, to.y);
  });
  pen.globalAlpha = 1;
  for (const craft of crafts) if (onSheet(sheet, craft)) drawCraft(sheet, craft, radius);
}

/** An arrow along its heading, on a disc whose rim is the battery. */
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
  pen.rotate(still ? -Math.PI / 2 : Math.atan2(to.y - from.y, to.x - from.x));
  pen.scale(scale, scale);
  const lost = activity === "lost";
  pen.strokeStyle = lost ? colours.red : colours.panel;
  pen.fillStyle = lost ? colours.panel : colours.ink;
  pen.lineWidth = 2.2;
  pen.stroke(arrow);
  pen.fill(arrow);
  pen.restore();
}
