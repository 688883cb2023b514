import * as L from "leaflet";
import type { Point } from "../draw/glyphs";
import { clamp } from "../draw/surface";
import type { Place, Space } from "../model/scene";

/** Places to Leaflet's coordinates and to the screen. */
export class Projection {
  /** Longitudes are kept within half a turn of this one, so the date line splits no mission. */
  meridian = 0;

  constructor(
    private readonly map: L.Map,
    readonly space: Space,
  ) {}

  toLatLng([a, b]: Place): L.LatLng {
    if (this.space === "plane") return L.latLng(b, a);
    return L.latLng(a, b - 360 * Math.round((b - this.meridian) / 360));
  }

  distance(from: Place, to: Place): number {
    return this.map.distance(this.toLatLng(from), this.toLatLng(to));
  }

  /** The place at a point of the screen, with no more digits than a pixel is good for. */
  placeAt({ x, y }: Point): Place {
    const at = this.map.containerPointToLatLng([x, y]);
    const pixel = this.map.containerPointToLatLng([x + 1, y]).lng - at.lng;
    const digits = clamp(Math.ceil(-Math.log10(pixel)), 0, 12);
    const [a, b] = this.space === "plane" ? [at.lng, at.lat] : [at.lat, at.wrap().lng];
    return [Number(a.toFixed(digits)), Number(b.toFixed(digits))];
  }

  /** Good until the map moves. Unlike Leaflet's own conversion, it doesn't round to pixels. */
  toScreen(): (place: Place) => Point {
    const [corner, zoom] = [this.map.getPixelBounds().getTopLeft(), this.map.getZoom()];
    return (place) => this.map.project(this.toLatLng(place), zoom).subtract(corner);
  }
}
