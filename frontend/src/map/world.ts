// The world on the map: no-fly zones and docks.
import { drawGlyph, type Point } from "../draw/glyphs";
import { encloses, extentOf, polyline } from "../draw/lines";
import { line, stroke } from "../draw/surface";
import type { Place } from "../model/scene";
import type { World, Zone } from "../model/world";
import { reaches, type Sheet } from "./ground";
import { type Box, placeLabel } from "./labels";

const HATCH = 9;
const MOST_NAMED = 24;
const LEAST_NAMED_WIDTH = 14;

export interface Patch {
  zone: Zone;
  rim: Point[];
}

/** Returns those in sight. */
export function drawZones(sheet: Sheet, zones: { zone: Zone; rim: Place[] }[], chosen?: string) {
  const patches = zones
    .map(({ zone, rim }) => ({ zone, rim: rim.map(sheet.toScreen) }))
    .filter(({ rim }) => reaches(sheet, rim));
  for (const { zone, rim } of patches) drawZone(sheet, rim, zone.id === chosen ? 2.6 : 1.1);
  return patches;
}

/** Hatched, so that it doesn't depend on colour. */
export function drawZone({ pen, colours, width, height }: Sheet, rim: Point[], weight: number) {
  stroke(pen, colours.red, weight, () => {
    polyline(pen, rim);
    pen.closePath();
  });
  pen.save();
  pen.clip();
  [pen.fillStyle, pen.globalAlpha] = [colours.red, 0.08];
  pen.fill();
  pen.globalAlpha = 0.25;
  const { left, top, right, bottom } = extentOf(rim);
  const first = Math.floor((Math.max(0, left) + Math.max(0, top)) / HATCH) * HATCH;
  const last = Math.min(width, right) + Math.min(height, bottom);
  stroke(pen, colours.red, 1, () => {
    for (let x = first; x < last; x += HATCH) line(pen, x, 0, x - height, height);
  });
  pen.restore();
}

export function nameZones(sheet: Sheet, patches: Patch[], taken: Box[]) {
  if (patches.length > MOST_NAMED) return;
  for (const { zone, rim } of patches) {
    const { left, right, top, bottom } = extentOf(rim);
    const middle = { x: (left + right) / 2, y: (top + bottom) / 2 };
    // The middle of a bent zone may lie outside it.
    const at = encloses(rim, middle) ? middle : (rim[0] as Point);
    if (right - left < LEAST_NAMED_WIDTH) continue;
    for (const gap of [-6, 4, (bottom - top) / 2]) {
      if (placeLabel(sheet, taken, zone.id, at, gap, sheet.colours.red)) break;
    }
  }
}

/** Of zones that lie in each other, the smallest. */
export function zoneAt(patches: Patch[], at: Point): Zone | undefined {
  const width = ({ rim }: Patch) => extentOf(rim).right - extentOf(rim).left;
  return patches.filter(({ rim }) => encloses(rim, at)).sort((a, b) => width(a) - width(b))[0]
    ?.zone;
}

export interface DockMark extends Point {
  dock: string;
}

export function drawDocks(sheet: Sheet, { docks }: World, radius: number): DockMark[] {
  const marks = docks.map(({ id, place }) => ({ ...sheet.toScreen(place), dock: id }));
  for (const at of marks) drawGlyph(sheet.pen, sheet.colours, "dock", at, radius * 1.2 + 1);
  return marks;
}
