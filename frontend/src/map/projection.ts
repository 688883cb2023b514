import * as L from "leaflet";
import type { Point } from "../draw/glyphs";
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

  /** Good until the map moves. Unlike Leaflet's own conversion, it doesn't round to pixels. */
  toScreen(): (place: Place) => Point {
    const [corner, zoom] = [this.map.getPixelBounds().getTopLeft(), this.map.getZoom()];
    return (place) => this.map.project(this.toLatLng(place), zoom).subtract(corner);
  }
}
