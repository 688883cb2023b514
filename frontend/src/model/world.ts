// The fleet's world: see covey/dashboard/world.py.
import type { Place, Space } from "./scene";
import { count, counted } from "./words";

/** A polygon by its `corners`, or else a circle. */
export interface Shape {
  corners?: Place[];
  center?: Place;
  radius?: number;
}

export interface Zone extends Shape {
  id: string;
  /** An edit names the edition that it began with, so that it undoes no one else's. */
  edition: string;
}

export interface Wind {
  speed: number;
  from: number;
  edition: string;
}

export interface World {
  edition: string;
  zones: Zone[];
  wind: Wind | null;
  docks: { id: string; place: Place }[];
  /** How many places each has. The page never gets their tables. */
  networks: { name: string; places: number; credit: string | null }[];
}

export const NO_WORLD: World = { edition: "", zones: [], wind: null, docks: [], networks: [] };

const COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");
const EARTH_RADIUS = 6_371_008.8;
const POINTS_OF_A_CIRCLE = 96;
const DEGREE = Math.PI / 180;

export function isEmpty({ zones, wind, docks, networks }: World): boolean {
  return !(zones.length || wind || docks.length || networks.length);
}

/** A plane has no units. */
export function speedText(speed: number, space: Space | null): string {
  return `${count(Number(speed.toFixed(1)))}${space === "plane" ? "" : " m/s"}`;
}

export function windText({ speed, from }: Wind, space: Space | null): string {
  const point = COMPASS[Math.round(from / 22.5) % COMPASS.length];
  return `${speedText(speed, space)} from ${Math.round(from)}° (${point})`;
}

export function shapeText({ corners, radius = 0 }: Shape, space: Space | null): string {
  if (corners) return counted(corners.length, "corner");
  return `Radius ${count(radius)}${space === "plane" ? "" : " m"}`;
}

/** The places round a shape. A circle's first lies north of its center. */
export function rimOf({ corners, center, radius }: Shape, space: Space): Place[] {
  if (corners || !center || !radius) return corners ?? [];
  return Array.from({ length: POINTS_OF_A_CIRCLE }, (_, i): Place => {
    const bearing = (2 * Math.PI * i) / POINTS_OF_A_CIRCLE;
    const [east, north] = [Math.sin(bearing), Math.cos(bearing)];
    if (space === "plane") return [center[0] + radius * east, center[1] + radius * north];
    const [lat, arc] = [center[0] * DEGREE, radius / EARTH_RADIUS];
    const up = Math.sin(lat) * Math.cos(arc) + Math.cos(lat) * Math.sin(arc) * north;
    const across = east * Math.sin(arc) * Math.cos(lat);
    const turn = Math.atan2(across, Math.cos(arc) - Math.sin(lat) * up);
    return [Math.asin(up) / DEGREE, center[1] + turn / DEGREE];
  });
}
