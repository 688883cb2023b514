import { effect } from "@preact/signals";
import * as L from "leaflet";
import { useEffect, useRef } from "preact/hooks";
import { addBaseMap } from "../map/base";
import { BaseMapSwitch } from "../views/BaseMapSwitch";
import { type Location, onEarth, toLatLng } from "./places";
import { position } from "./position";

/** The words above it say the same, for those who can't see it. */
export function TaskMap({ path }: { path: Location[] }) {
  const host = useRef<HTMLDivElement>(null);
  useEffect(() => mount(host.current as HTMLElement, path), []);
  return (
    <>
      <section ref={host} class="map" aria-label="Map" />
      {onEarth(path[0]) && <BaseMapSwitch />}
    </>
  );
}

function mount(host: HTMLElement, path: Location[]) {
  const geo = onEarth(path[0]);
  const map = L.map(host, {
    ...(geo ? { maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -40, maxZoom: 30 }),
    // One finger scrolls the page, and two move the map.
    ...{ dragging: !L.Browser.mobile, scrollWheelZoom: false },
    ...{ attributionControl: false, zoomAnimation: false },
  });
  const points = path.map(toLatLng);
  const fit = (more: L.LatLng[]) => {
    const options = { padding: L.point(56, 44), maxZoom: geo ? 17 : 2, animate: false };
    map.fitBounds(L.latLngBounds([...points, ...more]), options);
  };
  const mark = (at: L.LatLng, className: string, name: string) =>
    L.circleMarker(at, { radius: 8, className, interactive: false })
      .bindTooltip(name, { permanent: true, direction: "top", offset: [0, -8], opacity: 1 })
      .addTo(map);
  fit([]);
  if (points.length > 1) L.polyline(points, { className: "line", interactive: false }).addTo(map);
  mark(points[0] as L.LatLng, "goal", points.length > 1 ? "Start" : "Task");
  if (geo) L.control.scale({ imperial: false }).addTo(map);

  let you: L.CircleMarker | undefined;
  const follow = () => {
    const here = position.value && toLatLng(position.value);
    if (here && !you) fit([here]);
    if (here) you = you?.setLatLng(here) ?? mark(here, "you", "You");
  };
  const stops = geo ? [effect(follow), addBaseMap(map)] : [];
  return () => {
    for (const stop of stops) stop();
    map.remove();
  };
}
