// The base map: tiles from a server, or from the planner's PMTiles file.
import { computed, effect, signal } from "@preact/signals";
import * as L from "leaflet";
import { remembered } from "../storage";
import { dark } from "../theme";
import type * as TileFile from "./tile-file";

/** What the planner offers: see covey_planner/dashboard/settings.py. */
export interface Tiles {
  /** The server's host, or the file's name. */
  source: string;
  /** A pattern. There is none for a file. */
  url?: string;
  credit: string | null;
  /** Until the user says otherwise. */
  on: boolean;
}

const MOST_ZOOM = 22;

export const baseMap = signal<(Tiles & { file: TileFile.Address }) | null>(null);
/** Why the map lacks tiles, if it does. */
export const baseMapTrouble = signal("");
const creditInFile = signal("");
export const baseMapCredit = computed(() => baseMap.value?.credit ?? creditInFile.value);

// With the source's name, so that a yes to one source is no yes to the next.
const switched = remembered("localStorage", "covey.base-map");
export const baseMapOn = computed(() => {
  const tiles = baseMap.value;
  if (!tiles) return false;
  return switched.value === `${!tiles.on} ${tiles.source}` ? !tiles.on : tiles.on;
});
export const baseMapShows = computed(() => baseMapOn.value && !baseMapTrouble.value);

export function offerBaseMap(tiles: Tiles | null | undefined, file: TileFile.Address) {
  baseMap.value = tiles ? { ...tiles, file } : null;
}

export function switchBaseMap(on: boolean) {
  switched.value = `${on} ${baseMap.value?.source}`;
}

/** Keeps the tiles on this map while the switch is on, and until the result is called. */
export function addBaseMap(map: L.Map): () => void {
  return effect(() => {
    const tiles = baseMap.value;
    [baseMapTrouble.value, creditInFile.value] = ["", ""];
    if (!tiles || !baseMapOn.value) return;
    const group = L.layerGroup().addTo(map);
    const report = (trouble: string) => {
      if (map.hasLayer(group)) baseMapTrouble.value = trouble;
    };
    // Later than this effect, by when the map has found its place.
    layerOf(tiles.url, tiles.file, !tiles.url && dark.value).then(
      (layer) => group.addLayer(watched(layer, map, report)),
      () => report("The file can't be read."),
    );
    return () => void group.remove();
  });
}

async function layerOf(url: string | undefined, file: TileFile.Address, dark: boolean) {
  if (url) return L.tileLayer(url, { maxZoom: MOST_ZOOM, maxNativeZoom: 19 });
  const script = new URL("dashboard/tile-file.js", document.baseURI).href;
  const { openTileFile }: typeof TileFile = await import(script);
  const { layer, credit } = await openTileFile(file, MOST_ZOOM, dark);
  creditInFile.value = credit;
  return layer;
}

function watched(layer: L.GridLayer, map: L.Map, report: (trouble: string) => void) {
  let failing = false;
  const { bounds, minZoom = 0 } = layer.options as L.GridLayerOptions;
  const check = () => {
    const covered = !bounds || map.wrapLatLngBounds(map.getBounds()).intersects(bounds);
    if (!covered) report("The file doesn't cover this area.");
    else if (Math.round(map.getZoom()) < minZoom) report("Zoom in to see it.");
    else report(failing ? "Its tiles can't be loaded." : "");
  };
  return layer
    .on("tileload tileerror", ({ type }) => {
      failing = type === "tileerror";
    })
    .on("add load", check)
    .on("add", () => map.on("moveend", check))
    .on("remove", () => map.off("moveend", check));
}
