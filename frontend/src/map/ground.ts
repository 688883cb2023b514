// What changes seldom on the map: the grid, routes, bases and tasks.
import { scaleLinear } from "d3-scale";
import type * as L from "leaflet";
import { drawGlyph, type Mark, type Point } from "../draw/glyphs";
import { extentOf, polyline } from "../draw/lines";
import { clamp, label, line, type Pen, type Size, stroke } from "../draw/surface";
import { cutShort, type Tense, tense } from "../model/devices";
import type { Device, Place, Space, Stage, Task } from "../model/scene";
import type { Palette } from "../theme";

export interface Sheet extends Size {
  pen: Pen;
  colours: Palette;
  toScreen: (place: Place) => Point;
}

export interface Site {
  place: Place;
  tasks: number[];
  name: string;
}

// With more, the routes would hide the tasks, so only the chosen device's is drawn.
const MOST_LEGS = 200;
export const DOTTED = [2, 4];
const MOST_ROOMY = 24;
const MOST_IN_A_RING = 8;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** Tasks grouped by place. A site is named by what its tasks' ids begin with. */
export function sitesOf(tasks: Task[]): Site[] {
  const sites = new Map<string, Site>();
  tasks.forEach(({ place, id }, task) => {
    if (!place) return;
    const site = sites.get(String(place)) ?? { place, tasks: [], name: id };
    while (site.name && !(id === site.name || isStem(site.name, id))) {
      site.name = site.name.match(/^(.*)[\W_]/)?.[1] ?? "";
    }
    site.tasks.push(task);
    sites.set(String(place), site);
  });
  return [...sites.values()];
}

function isStem(stem: string, id: string): boolean {
  return id.startsWith(stem) && /[\W_]/.test(id.charAt(stem.length));
}

export function onSheet({ width, height }: Size, { x, y }: Point, margin = 30): boolean {
  return x > -margin && y > -margin && x < width + margin && y < height + margin;
}

/** Whether a line or a polygon may be in sight. */
export function reaches({ width, height }: Size, points: Point[]): boolean {
  const { left, right, top, bottom } = extentOf(points);
  return right > 0 && bottom > 0 && left < width && top < height;
}

/** The sites in sight, with their tasks fanned out around them, at a size that suits the crowd. */
export function spread(sheet: Sheet, sites: Site[]) {
  const inSight = sites
    .map((site) => ({ ...site, at: sheet.toScreen(site.place), reach: 0 }))
    .filter(({ at }) => onSheet(sheet, at));
  const crowd = inSight.reduce((sum, site) => sum + 2 * site.tasks.length - 1, 1);
  // Then a site is named, and has room for a device in its middle.
  const roomy = inSight.length <= MOST_ROOMY;
  const radius = clamp(Math.sqrt((sheet.width * sheet.height) / crowd) / 7.5, 1.75, 5.25);
  const marks: Mark[] = [];
  for (const site of inSight) {
    const { length } = site.tasks;
    site.tasks.forEach((task, i) => {
      const ring = length <= MOST_IN_A_RING;
      const out =
        length === 1 ? 0 : ring ? (roomy ? 3 : 0.75 + length / 5) : 1.35 * Math.sqrt(i + 0.5);
      const angle = ring ? (2 * Math.PI * i) / length + Math.PI : i * GOLDEN_ANGLE;
      const [dx, dy] = [Math.cos(angle) * out * radius, Math.sin(angle) * out * radius];
      marks.push({ task, x: site.at.x + dx, y: site.at.y + dy });
      site.reach = (out + 1.5) * radius;
    });
  }
  return { sites: inSight, marks, radius, roomy };
}

export function drawSites({ pen, colours }: Sheet, { sites, roomy }: ReturnType<typeof spread>) {
  if (!roomy) return;
  stroke(pen, colours.line, 1, () => {
    for (const { at, reach } of sites.filter((site) => site.tasks.length > 1)) {
      pen.moveTo(at.x + reach, at.y);
      pen.arc(at.x, at.y, reach, 0, 2 * Math.PI);
    }
    pen.fillStyle = colours.panel;
    pen.globalAlpha = 0.85;
    pen.fill();
    pen.globalAlpha = 1;
  });
}

/** Returns where they are. */
export function drawBases(sheet: Sheet, devices: Device[], radius: number): Point[] {
  const bases = new Map(devices.map(({ base }) => [String(base), base]));
  const points = [...bases.values()].flatMap((base) => (base ? [sheet.toScreen(base)] : []));
  for (const at of points) drawGlyph(sheet.pen, sheet.colours, "base", at, radius * 1.2 + 1);
  return points;
}

export function drawRoutes(sheet: Sheet, stage: Stage, time: number, chosen?: string) {
  const { pen, colours, toScreen } = sheet;
  const trace = (devices: Device[], when: Tense) => {
    for (const leg of devices.flatMap((device) => device.legs)) {
      if (!leg.origin || !leg.target || leg.elsewhere) continue;
      if (tense(leg, time, stage.mode) !== when) continue;
      // A whole path is drawn with its task.
      const end = cutShort(leg) ? leg.target : (leg.entry ?? leg.target);
      polyline(pen, [leg.origin, ...(leg.via ?? []), end].map(toScreen));
    }
  };
  const draw = (devices: Device[], width: number) => {
    const flying = devices.filter(({ travel }) => !travel);
    stroke(pen, colours.blue, width, () => trace(flying, "past"));
    stroke(pen, colours.muted, 1.2, () => trace(flying, "future"), [3, 4]);
    // Dotted, so that one across a zone isn't taken for a flight.
    const onGround = devices.filter(({ travel }) => travel);
    stroke(pen, colours.blue, 2.5, () => trace(onGround, "past"), DOTTED);
    stroke(pen, colours.muted, 2.5, () => trace(onGround, "future"), DOTTED);
  };
  const { devices } = stage.scene;
  const legs = devices.reduce((sum, device) => sum + device.legs.length, 0);
  pen.globalAlpha = chosen === undefined ? clamp(25 / legs, 0.25, 0.5) : 0.18;
  if (legs <= MOST_LEGS) draw(devices, 1.2);
  pen.globalAlpha = 1;
  draw(
    devices.filter(({ id }) => id === chosen),
    2,
  );
}

/** Lines of latitude and longitude, or of x and y, to go by where there are no tiles. */
export function drawGrid(sheet: Sheet, map: L.Map, space: Space) {
  const { pen, colours, width, height } = sheet;
  const bounds = map.getBounds();
  const steps = (from: number, until: number, pixels: number) =>
    scaleLinear([from, until], []).ticks(pixels / 130);
  const name = (value: number, sides: string) => {
    if (space === "plane") return String(Number(value.toPrecision(12)));
    const degrees = value - 360 * Math.round(value / 360);
    return `${Number(Math.abs(degrees).toFixed(7))}° ${sides[Number(degrees < 0)]}`;
  };
  pen.font = `10px ${colours.font}`;
  for (const lng of steps(bounds.getWest(), bounds.getEast(), width)) {
    const x = map.latLngToContainerPoint([0, lng]).x + 0.5;
    stroke(pen, colours.grid, 1, () => line(pen, x, 0, x, height));
    if (x < width - 48)
      label(pen, name(lng, "EW"), x + 4, height - 8, colours.muted, colours.ground);
  }
  for (const lat of steps(bounds.getSouth(), bounds.getNorth(), height)) {
    const y = map.latLngToContainerPoint([lat, 0]).y + 0.5;
    stroke(pen, colours.grid, 1, () => line(pen, 0, y, width, y));
    if (y > 50 && y < height - 14)
      label(pen, name(lat, "NS"), 5, y - 7, colours.muted, colours.ground);
  }
  pen.font = `11px ${colours.font}`;
}
