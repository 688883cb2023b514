import { computed, effect, signal, untracked } from "@preact/signals";
import * as L from "leaflet";
import { drawGlyph, drawRing, drawTasks, type Mark, nearest, type Point } from "../draw/glyphs";
import { followPointer, type Hit, taskHit } from "../draw/pointer";
import { addCanvas, blank, line, stroke, type View, watchSize } from "../draw/surface";
import { ACTIVITIES, ageOf, type DeviceState, restrictionOf } from "../model/devices";
import type { Space } from "../model/scene";
import { percent } from "../model/words";
import { rimOf, shapeText } from "../model/world";
import {
  choice,
  chosenDevice,
  chosenTask,
  chosenZone,
  devices,
  move,
  outline,
  sketch,
  stage,
  tasks,
  time,
  world,
} from "../state";
import { palette } from "../theme";
import { addBaseMap, baseMapShows } from "./base";
import { boundsOf } from "./framing";
import { drawBases, drawGrid, drawRoutes, drawSites, type Sheet, sitesOf, spread } from "./ground";
import { type Box, boxAround, placeLabel } from "./labels";
import { drawPaths, type Trail, trailAt } from "./paths";
import { Projection } from "./projection";
import { drawSketch, extendSketch, followHandles } from "./sketch";
import { type Craft, drawTraffic, locate } from "./traffic";
import { type DockMark, drawDocks, drawZones, nameZones, type Patch, zoneAt } from "./world";

const MOST_NAMED = 24;

/** Where things are on the lower canvas. */
interface Drawn {
  marks: Mark[];
  docks: DockMark[];
  trails: Trail[];
  patches: Patch[];
  taken: Box[];
  radius: number;
}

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
  const replaced = computed(() => sketch.value?.replaces?.id);
  const zones = computed(() =>
    world.value.zones
      .filter(({ id }) => id !== replaced.value)
      .map((zone) => ({ zone, rim: rimOf(zone, space) })),
  );
  const drawn = signal<Drawn>({
    marks: [],
    docks: [],
    trails: [],
    patches: [],
    taken: [],
    radius: 5,
  });
  let crafts: Craft[] = [];
  // Until the user moves the map, it keeps everything in sight.
  let [fitting, moved] = [false, false];
  // It also holds still under a drawing that has begun, whatever happens in the fleet.
  let drawing = false;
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
    const patches = drawZones(sheet, zones.value, chosenZone.value);
    drawRoutes(sheet, stage.value, time.peek(), chosenDevice.value);
    drawSites(sheet, laid);
    const trails = drawPaths(sheet, stage.value, tasks.value.phases, chosenTask.value);
    const docks = drawDocks(sheet, world.value, laid.radius);
    const bases = drawBases(sheet, stage.value.scene.devices, laid.radius);
    drawTasks(sheet.pen, sheet.colours, tasks.value, laid.marks, laid.radius);
    const named = laid.roomy ? laid.sites : [];
    const taken = [
      ...named.map(({ at, reach }) => boxAround(at, reach)),
      ...[...bases, ...docks].map((at) => boxAround(at, 8)),
    ];
    for (const { name, at, reach } of named) {
      placeLabel(sheet, taken, name, at, reach + 1, sheet.colours.muted);
    }
    for (const at of docks.length <= MOST_NAMED / 2 ? docks : []) {
      placeLabel(sheet, taken, at.dock, at, 8, sheet.colours.teal);
    }
    nameZones(sheet, patches, taken);
    drawn.value = { marks: laid.marks, docks, trails, patches, taken, radius: laid.radius };
  };

  const drawSky = () => {
    const sheet = sheetOf(sky);
    const { pen, colours } = sheet;
    const { marks, docks, radius } = drawn.value;
    const reach = Math.max(4, radius * (devices.value.length > 60 ? 1.1 : 1.65));
    crafts = locate(sheet, devices.value, reach, [...marks, ...docks]);
    drawTraffic(sheet, crafts, reach);
    if (sketch.value) drawSketch(sheet, sketch.value, projection);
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
    const bounds = boundsOf(stage.peek(), projection);
    if (!bounds) return;
    const single = bounds.getSouthWest().equals(bounds.getNorthEast());
    const padding = L.point(36, sites.peek().length <= MOST_NAMED ? 42 : 24);
    fitting = true;
    map.fitBounds(bounds, { padding, animate: false, maxZoom: single ? (geo ? 16 : 2) : 99 });
    [fitting, moved] = [false, false];
    toScreen.value = projection.toScreen();
  };

  const cast = computed(() => {
    const { scene, outline, world, newZones } = stage.value;
    const alone = newZones || !outline.tasks.length;
    return `${scene.devices.length} ${outline.edition} ${alone && world.edition}`;
  });
  const refit = () => {
    void [size.value, cast.value];
    fitting = true;
    map.invalidateSize({ animate: false });
    fitting = false;
    drawing &&= sketch.peek() !== null;
    if (!moved && !drawing) fit();
  };

  const reveal = () => {
    const [chosen, edited] = [choice.value, replaced.value];
    untracked(() => {
      const state = devices.value.find(({ device }) => device.id === chosenDevice.value);
      const ofDevice = state?.report?.place ?? state?.course.at(-1);
      const place = chosen && "task" in chosen ? outline.value.tasks[chosen.task]?.place : ofDevice;
      if (place) map.panInside(projection.toLatLng(place), { padding: [20, 20], animate: false });
      const zone = world.value.zones.find(({ id }) => id === (edited ?? chosenZone.value));
      const bounds =
        zone && L.latLngBounds(rimOf(zone, space).map((at) => projection.toLatLng(at)));
      if (bounds && !map.getBounds().intersects(bounds)) {
        map.fitBounds(bounds, { animate: false, maxZoom: map.getZoom() });
      }
    });
  };

  const find = (at: Point): Hit | undefined => {
    if (sketch.value) return undefined;
    const { marks, docks, trails, patches } = drawn.value;
    const near = nearest<Mark | Craft | DockMark>([...crafts, ...marks, ...docks], at, 16);
    if (near && "dock" in near) return { choice: null, title: near.dock, text: "Dock" };
    if (near) return "task" in near ? taskHit(near.task) : deviceHit(near.state);
    const task = trailAt(trails, at);
    if (task !== undefined) return taskHit(task);
    const zone = zoneAt(patches, at);
    const text = zone && `No-fly zone · ${shapeText(zone, space)}`;
    return text ? { choice: { zone: zone.id }, title: zone.id, text } : undefined;
  };
  const placing = computed(() => move.value !== null || sketch.value !== null);
  const place = (at: Point) => {
    if (sketch.value) sketch.value = extendSketch(sketch.value, projection, at);
    else if (move.value) move.value = { to: projection.placeAt(at) };
    drawing = sketch.value !== null;
    return placing.value;
  };
  followPointer(host, find, place);
  host.onkeydown = ({ key }) => {
    if (key === "Enter") place({ x: size.value.width / 2, y: size.value.height / 2 });
  };
  const listening = new AbortController();
  followHandles(map, projection, listening.signal);
  const setCursor = () => {
    host.classList.toggle("placing", placing.value);
    map.doubleClickZoom[placing.value ? "disable" : "enable"]();
  };
  const effects = [refit, drawGround, drawSky, reveal, setCursor];
  const stops = [stop, () => listening.abort(), ...effects.map((each) => effect(each))];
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
