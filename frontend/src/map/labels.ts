import type { Point } from "../draw/glyphs";
import { label, shorten } from "../draw/surface";
import type { Sheet } from "./ground";

export interface Box extends Point {
  halfWidth: number;
  halfHeight: number;
}

/** Writes a name on the first free side of a point, if there is one, and takes up that room. */
export function placeLabel(
  sheet: Sheet,
  taken: Box[],
  name: string,
  { x, y }: Point,
  gap: number,
  colour: string,
): boolean {
  const { pen } = sheet;
  const text = shorten(pen, name, 200);
  const [halfWidth, halfHeight] = [pen.measureText(text).width / 2 + 2, 6.5];
  const free = [
    { x, y: y + gap + halfHeight },
    { x, y: y - gap - halfHeight },
    { x: x + gap + halfWidth, y },
    { x: x - gap - halfWidth, y },
  ].find(
    (at) =>
      Math.abs(at.x - sheet.width / 2) + halfWidth < sheet.width / 2 &&
      Math.abs(at.y - sheet.height / 2) + halfHeight < sheet.height / 2 &&
      taken.every(
        (box) =>
          Math.abs(box.x - at.x) >= box.halfWidth + halfWidth ||
          Math.abs(box.y - at.y) >= box.halfHeight + halfHeight,
      ),
  );
  if (!free || !text) return false;
  taken.push({ ...free, halfWidth, halfHeight });
  pen.textAlign = "center";
  label(pen, text, free.x, free.y, colour, sheet.colours.ground);
  return true;
}

export function boxAround({ x, y }: Point, reach: number): Box {
  return { x, y, halfWidth: reach * 0.85, halfHeight: reach * 0.85 };
}
