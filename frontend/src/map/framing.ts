// Which part of the world the map shows, until the user moves it.
import * as L from "leaflet";
import type { Place, Stage } from "../model/scene";
import { rimOf } from "../model/world";
import type { Projection } from "./projection";

// A zone counts as near within this share of the mission's own size.
const NEAR = 0.25;

/** The work with its detours, and the zones near it. A country's airspace would dwarf it. */
export function boundsOf({ outline, scene, world, newZones }: Stage, projection: Projection) {
  const work = [
    ...outline.tasks.flatMap(({ place, path }) => path ?? [place]),
    ...scene.devices.flatMap(({ place, base, legs }) => [
      place,
      base,
      ...legs.flatMap((leg) => (leg.elsewhere ? [] : (leg.via ?? []))),
    ]),
  ].filter((place) => place !== undefined);
  const others = [
    ...world.zones.map((zone) => rimOf(zone, projection.space)),
    ...world.docks.map(({ place }) => [place]),
  ];
  const first = work[0] ?? others[0]?.[0];
  if (!first) return undefined;
  projection.meridian = first[1];
  const around = (places: Place[]) => L.latLngBounds(places.map((at) => projection.toLatLng(at)));
  if (newZones || !outline.tasks.length) return around([...work, ...others.flat()]);
  const near = around(work.length ? work : [first]).pad(NEAR);
  return around([first, ...work, ...others.filter((each) => near.contains(around(each))).flat()]);
}
