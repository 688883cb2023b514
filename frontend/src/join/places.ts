import * as L from "leaflet";
import type { Assignment } from "./saved";

export interface LatLon {
  lat: number;
  lon: number;
}
export type Location = LatLon | { x: number; y: number };

const POINTS = "north north-east east south-east south south-west west north-west".split(" ");

export const onEarth = (place?: Location | null): place is LatLon => !!place && "lat" in place;

export const toLatLng = (place: Location) =>
  onEarth(place) ? L.latLng(place.lat, place.lon) : L.latLng(place.y, place.x);

/** The points of the work, in the order in which they are visited. */
export function pathOf({ task, reversed }: Assignment): Location[] {
  if (task.path) return reversed ? task.path.toReversed() : task.path;
  return task.location ? [task.location] : [];
}

export const metres = (from: LatLon, to: LatLon) => toLatLng(from).distanceTo(toLatLng(to));

/** Such as "350 m north-east". */
export function wayTo(from: LatLon, to: LatLon): string {
  const length = metres(from, to);
  if (length < 15) return "Where you are";
  const east = (((to.lon - from.lon + 540) % 360) - 180) * Math.cos((from.lat * Math.PI) / 180);
  const point = POINTS.at(Math.round((4 * Math.atan2(east, to.lat - from.lat)) / Math.PI));
  const far =
    length < 995 ? `${10 * Math.round(length / 10)} m` : `${(length / 1000).toFixed(1)} km`;
  return `${far} ${point}`;
}

export const nameOf = (place: Location) =>
  onEarth(place)
    ? `${place.lat.toFixed(5)}, ${place.lon.toFixed(5)}`
    : `x ${place.x}, y ${place.y}`;

/** For the phone's own maps. It names only the destination. */
export function directionsTo({ lat, lon }: LatLon): string {
  const place = `${lat.toFixed(6)},${lon.toFixed(6)}`;
  if (/Android/.test(navigator.userAgent)) return `geo:${place}?q=${place}`;
  if (/iPhone|iPad|Macintosh/.test(navigator.userAgent)) {
    return `https://maps.apple.com/?daddr=${place}&dirflg=w`;
  }
  return `https://www.openstreetmap.org/directions?route=${encodeURIComponent(`;${place}`)}`;
}
