import { computed, effect, signal, untracked } from "@preact/signals";
import * as L from "leaflet";
import { drawGlyph, drawRing, drawTasks, type Mark, nearest, type Point } from "../draw/glyphs";
import { followPointer, taskHit } from "../draw/pointer";
import { addCanvas, blank, line, stroke, type View, watchSize } from "../draw/surface";
import { ACTIVITIES, ageOf, type DeviceState, restrictionOf } from "../model/devices";
import type { Place, Space } from "../model/scene";
import { percent } from "../model/words";
import {
  choice,
  chosenDevice,
  chosenTask,
  devices,
  move,
  outline,
  stage,
  tasks,
  time,
} from "../state";
import { palette } from "../theme";
import { addBaseMap, baseMapShows } from "./base";
import { drawBases, drawGrid, drawRoutes, drawSites, type Sheet, sitesOf, spread } from "./ground";
import { type Box, boxAround, placeLabel } from "./labels";
import { Projection } from "./projection";
import { type Craft, drawTraffic, locate } from "./traffic";

const MOST_NAMED = 24;

/** Leaflet pans, zooms and loads tiles. Two canvases over it hold the mission and the devices. */
export function mountMap(host: HTMLElement, space: Space): View {
  const geo = space === "geo";
  const map = L.map(host, {
    ...(geo ? { minZoom: 0, maxZoom: 22 } : { crs: L.CRS.Simple, minZoom: -40, maxZoom: 30 }),
    ...{ center: [0, 0], zoom: 1, zoomSnap: 0.1, wheelPxPerZoomLevel: 90 },
    ...{ zoomControl: false, attributionControl: false, zoomAnimation: false, trackResize: false },
  });
  if (geo) L.control.scale({ imperial: false, position: "topright" }).addTo(map);

  const projection = new Projection(map, space);
  const [ground, sky] = [addCanvas(host), addCanvas(host)];
  const { size, stop } = watchSize(host);
  const toScreen = signal(projection.toScreen());
  const sites = computed(() => sitesOf(outline.value.tasks));
  const drawn = signal({ marks: [] as Mark[], radius: 5, taken: [] as Box[] });
  let crafts: Craft[] = [];
  // Until the user moves the map, it keeps everything in sight.
  let [fitting, moved] = [false, false];
  map.on("move zoom", () => {
    moved ||= !fitting;
    toScreen.value = projection.toScreen();
  });

  const sheetOf = (canvas: HTMLCanvasElement): Sheet => {
    const colours = palette.value;
    const pen = blank(canvas, size.value, colours);
    return { pen, colours, toScreen: toScreen.value, ...size.value };
  };

  const drawGround = () => {
    const sheet = sheetOf(ground);
    const laid = spread(sheet, sites.value);
    if (!(geo && baseMapShows.value)) drawGrid(sheet, map, space);
    drawRoutes(sheet, stage.value, time.peek(), chosenDevice.value);
    drawSites(sheet, laid);
    const bases = drawBases(sheet, stage.value.scene.devices, laid.radius);
    drawTasks(sheet.pen, sheet.colours, tasks.value, laid.marks, laid.radius);
    const named = laid.roomy ? laid.sites : [];
    const taken = [
      ...named.map(({ at, reach }) => boxAround(at, reach)),
      ...bases.map((at) => boxAround(at, 8)),
    ];
    for (const { name, at, reach } of named) {
      placeLabel(sheet, taken, name, at, reach + 1, sheet.colours.muted);
    }
    drawn.value = { marks: laid.marks, radius: laid.radius, taken };
  };

  const drawSky = () => {
    const sheet = sheetOf(sky);
    const { pen, colours } = sheet;
    const { marks, radius } = drawn.value;
    const reach = Math.max(4, radius * (devices.value.length > 60 ? 1.1 : 1.65));
    crafts = locate(sheet, devices.value, reach, marks);
    drawTraffic(sheet, crafts, reach);
    const mark = marks.find(({ task }) => task === chosenTask.value);
    if (mark) drawRing(pen, colours, mark, Math.max(7, radius + 4));
    if (move.value?.to) drawMove(sheet, mark, sheet.toScreen(move.value.to));

    pen.font = `600 11px ${colours.font}`;
    const few = crafts.length <= MOST_NAMED / 2;
    const taken = few ? [...drawn.value.taken, ...crafts.map((c) => boxAround(c, reach))] : [];
    for (const craft of crafts) {
      const chosen = craft.state.device.id === chosenDevice.value;
      if (chosen && chosenTask.value === undefined) drawRing(pen, colours, craft, reach + 5);
      if (!few && !chosen) continue;
      const gaps = [reach + 4, radius * 4.5 + 2, radius * 4.5 + 15];
      // Where the whole label finds no room, the id alone may.
      for (const name of [labelOf(craft.state), craft.state.device.id]) {
        if (gaps.some((gap) => placeLabel(sheet, taken, name, craft, gap, colours.ink))) break;
      }
    }
  };

  const fit = () => {
    const { scene, outline } = stage.peek();
    const places = [...outline.tasks, ...scene.devices].map(({ place }) => place);
    const all = [...places, ...scene.devices.map(({ base }) => base)].filter(Boolean) as Place[];
    if (!all[0]) return;
    projection.meridian = all[0][1];
    const bounds = L.latLngBounds(all.map((place) => projection.toLatLng(place)));
    const single = bounds.getSouthWest().equals(bounds.getNorthEast());
    const padding = L.point(36, sites.peek().length <= MOST_NAMED ? 42 : 24);
    fitting = true;
    map.fitBounds(bounds, { padding, animate: false, maxZoom: single ? (geo ? 16 : 2) : 99 });
    [fitting, moved] = [false, false];
    toScreen.value = projection.toScreen();
  };

  const cast = computed(() => `${stage.value.scene.devices.length} ${outline.value.edition}`);
  const refit = () => {
    void [size.value, cast.value];
    fitting = true;
    map.invalidateSize({ animate: false });
    fitting = false;
    if (!moved) fit();
  };

  const reveal = () => {
    const chosen = choice.value;
    untracked(() => {
      const state = devices.value.find(({ device }) => device.id === chosenDevice.value);
      const ofDevice = state?.report?.place ?? state?.to;
      const place = chosen && "task" in chosen ? outline.value.tasks[chosen.task]?.place : ofDevice;
      if (place) map.panInside(projection.toLatLng(place), { padding: [20, 20], animate: false });
    });
  };

  const find = (at: Point) => {
    const near = nearest<Mark | Craft>([...crafts, ...drawn.value.marks], at, 16);
    return near && ("task" in near ? taskHit(near.task) : deviceHit(near.state));
  };
  followPointer(host, find, (at) => {
    if (move.value) move.value = { to: projection.placeAt(at) };
    return move.value !== null;
  });
  const setCursor = () => void host.classList.toggle("placing", move.value !== null);
  const effects = [refit, drawGround, drawSky, reveal, setCursor];
  const stops = [stop, ...effects.map((each) => effect(each))];
  if (geo) stops.push(addBaseMap(map));
  return {
    zoom: (factor) => map.setZoom(map.getZoom() + Math.log2(factor)),
    fit,
    dispose() {
      for (const each of stops) each();
      map.remove();
    },
  };
}

/** Where a task will be once its edit is saved. */
function drawMove({ pen, colours }: Sheet, from: Point | undefined, to: Point) {
  if (from) stroke(pen, colours.ink, 1.5, () => line(pen, from.x, from.y, to.x, to.y), [2, 4]);
  drawGlyph(pen, colours, "ready", to, 5);
  drawRing(pen, colours, to, 9);
}

function labelOf(state: DeviceState): string {
  const { device, activity, battery } = state;
  const status = activity === "lost" ? "lost" : restrictionOf(device)?.toLowerCase();
  const remarks = [status, ageOf(state)].filter(Boolean).join(", ");
  const parts = [device.id, battery !== undefined && percent(battery), remarks && `(${remarks})`];
  return parts.filter(Boolean).join(" ");
}

function deviceHit(state: DeviceState) {
  const { device, activity, battery, report } = state;
  const text = [
    ACTIVITIES[activity],
    restrictionOf(device)?.toLowerCase(),
    battery !== undefined && `battery ${percent(battery)}`,
    report && `reported here ${ageOf(state)}`,
  ]
    .filter(Boolean)
    .join(", ");
  return { choice: { device: device.id }, title: device.id, text };
}
