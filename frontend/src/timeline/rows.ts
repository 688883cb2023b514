import { drawGlyph } from "../draw/glyphs";
import { line, type Pen, shorten, stroke } from "../draw/surface";
import { cutShort, type Stretch, stretches, type Tense, tense } from "../model/devices";
import type { Device, Leg, Stage } from "../model/scene";
import type { Colour, Palette } from "../theme";

export interface Row {
  pen: Pen;
  colours: Palette;
  stage: Stage;
  time: number;
  x: (time: number) => number;
  /** The row's middle. */
  y: number;
  height: number;
  width: number;
  chosen?: number;
}

/** Travel is a line, waiting a dotted one, work a tall bar and a recharge a low one. */
export function drawLegs(row: Row, device: Device) {
  const { pen, colours, stage, time, x, y, height } = row;
  for (const leg of device.legs) {
    const parts = stretches(leg, time, stage.mode);
    const [left, right] = [x(leg.depart), x(parts.at(-1)?.[2] ?? leg.finish)];
    if (right < 0 || left > row.width) continue;
    const when = tense(leg, time, stage.mode);
    for (const [kind, from, until] of parts) {
      if (until <= from && kind !== "work") continue;
      const now = when === "past" ? until : when === "future" ? from : Math.max(from, time);
      // A wait too short to show its dots is mostly the delay of a message.
      const shown = kind === "wait" && x(until) - x(from) < 5 ? "travel" : kind;
      drawStretch(row, leg, shown, x(from), x(Math.min(now, until)), x(until));
    }
    if (when === "past" && leg.task !== undefined && leg.state !== "completed") {
      drawGlyph(pen, colours, hasFailed(leg) ? "failed" : "cancelled", { x: right, y }, 4.5);
    }
    if (leg.task !== undefined && leg.task === row.chosen) {
      const box = [left - 2, y - height / 2 + 1, right - left + 4, height - 2] as const;
      stroke(pen, colours.ink, 2, () => pen.roundRect(...box, 4));
    }
  }
}

function hasFailed({ state }: Leg): boolean {
  return state === "failed" || state === "lost";
}

function colourOf(leg: Leg, when: Tense): Colour {
  if (leg.kind === "recharge") return "teal";
  if (leg.elsewhere) return "faint";
  if (when === "past" && cutShort(leg)) return hasFailed(leg) ? "red" : "faint";
  return when === "present" ? "amber" : "blue";
}

/** Solid up to `now`, and pale from there on. */
function drawStretch(row: Row, leg: Leg, kind: Stretch, left: number, now: number, right: number) {
  const { pen, colours, y } = row;
  if (kind === "travel" || kind === "wait") {
    const [colour, width, dash] =
      kind === "travel" ? [colours.faint, 2, [0]] : [colours.amber, 4, [2, 2]];
    stroke(pen, colour, width, () => line(pen, left, y, now, y), dash);
    pen.globalAlpha = 0.4;
    stroke(pen, colour, width, () => line(pen, now, y, right, y), dash);
    pen.globalAlpha = 1;
    return;
  }
  const when = tense(leg, row.time, row.stage.mode);
  const spoilt = when === "past" && cutShort(leg);
  if (spoilt && right <= left) return;

  const colour = colours[colourOf(leg, when)];
  const tall = Math.min(20, row.height - 5) * (kind === "work" ? 1 : 0.5);
  const [top, width] = [y - tall / 2, Math.max(1.5, right - left - 1)];
  const bar = (length: number, alpha: number) => {
    pen.beginPath();
    pen.roundRect(left, top, length, tall, kind === "work" ? Math.min(2.5, width / 4) : tall / 2);
    pen.globalAlpha = alpha;
    pen.fill();
  };
  pen.fillStyle = pen.strokeStyle = colour;
  if (when !== "past") {
    bar(width, 0.16);
    pen.globalAlpha = 0.6;
    pen.lineWidth = 1;
    pen.stroke();
  }
  if (when === "past") bar(width, spoilt || leg.elsewhere ? 0.45 : 1);
  else if (now > left) bar(Math.min(width, now - left), 0.6);
  pen.globalAlpha = 1;

  const name = leg.elsewhere ?? row.stage.outline.tasks[leg.task ?? -1]?.id;
  if (name && tall >= 13 && width > Math.min(44, 6 * name.length + 8)) {
    const solid = when === "past" && colour === colours.blue;
    pen.fillStyle = solid ? colours["on-fill"] : colours.ink;
    pen.fillText(shorten(pen, name, width - 8, 1), left + 4, y + 0.5);
  }
}
