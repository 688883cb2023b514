// A PMTiles file as a layer. This is built apart, and loaded only if the planner has such a file.
import type * as Leaflet from "leaflet";
import { FetchSource, type Header, PMTiles, TileType } from "pmtiles";
import { type LeafletLayerOptions, leafletLayer } from "protomaps-leaflet";
import { styleFor } from "./tile-style";

// The page's own Leaflet, which protomaps-leaflet also expects to find there.
declare const L: typeof Leaflet;

export interface Address {
  url: string;
  headers: Record<string, string>;
}

interface Metadata {
  attribution?: unknown;
  vector_layers?: { id: string }[];
}

export async function openTileFile({ url, headers }: Address, maxZoom: number, dark: boolean) {
  const file = new PMTiles(new FetchSource(url, new Headers(headers)));
  const header = await file.getHeader();
  const metadata = ((await file.getMetadata().catch(() => null)) ?? {}) as Metadata;
  const { minLat, minLon, maxLat, maxLon } = header;
  const bounded = minLat < maxLat && minLon < maxLon;
  const bounds = bounded ? L.latLngBounds([minLat, minLon], [maxLat, maxLon]) : undefined;
  const options = { bounds, minZoom: header.minZoom, maxZoom };
  const layers = (metadata.vector_layers ?? []).map(({ id }) => id);
  const layer =
    header.tileType === TileType.Mvt
      ? vectorLayer(file, header, { ...options, ...styleFor(layers, dark) })
      : rasterLayer(file, header, options);
  return { layer, credit: plain(metadata.attribution) };
}

function vectorLayer(file: PMTiles, header: Header, options: LeafletLayerOptions) {
  const layer = leafletLayer({
    ...options,
    // Between two levels, tiles are stretched.
    devicePixelRatio: Math.max(2, devicePixelRatio),
    url: file,
    // A vector tile is drawn one level above its own, at twice the usual size.
    minZoom: header.minZoom && header.minZoom + 1,
    maxDataZoom: header.maxZoom,
  });
  return layer as unknown as Leaflet.GridLayer;
}

/** On canvases, since images would need the page's policy to allow blob: URLs. */
function rasterLayer(file: PMTiles, header: Header, options: Leaflet.GridLayerOptions) {
  async function paint(canvas: HTMLCanvasElement, { x, y, z }: Leaflet.Coords) {
    // Beyond the file's last level, a tile shows a part of one from that level.
    const level = Math.min(z, header.maxZoom);
    const parts = 2 ** (z - level);
    const tile = await file.getZxy(level, Math.floor(x / parts), Math.floor(y / parts));
    if (!tile) return;
    const image = await createImageBitmap(new Blob([tile.data]));
    const [whole, part] = [image.width, image.width / parts];
    canvas.width = canvas.height = whole;
    const corner = [(x % parts) * part, (y % parts) * part] as const;
    canvas.getContext("2d")?.drawImage(image, ...corner, part, part, 0, 0, whole, whole);
    image.close();
  }
  class RasterLayer extends L.GridLayer {
    createTile(coords: Leaflet.Coords, done: Leaflet.DoneCallback) {
      const canvas = document.createElement("canvas");
      paint(canvas, coords).then(
        () => done(undefined, canvas),
        (error) => done(error, canvas),
      );
      return canvas;
    }
  }
  return new RasterLayer(options);
}

/** A file's credit is HTML, and the page shows only its text. */
function plain(html: unknown): string {
  if (typeof html !== "string") return "";
  const text = html.replace(/<[^>]*(>|$)/g, "");
  return new DOMParser().parseFromString(text, "text/html").body.textContent?.trim() ?? "";
}
