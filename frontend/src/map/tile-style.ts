// How vector tiles look.
import {
  CenteredTextSymbolizer,
  type Filter,
  GeomType,
  type LeafletLayerOptions,
  LineLabelSymbolizer,
  LineSymbolizer,
  PolygonSymbolizer,
} from "protomaps-leaflet";

// What the layers of OpenMapTiles, Shortbread and most home-made files are called, bottom up.
const LOOKS = [
  { names: /./, fill: "#eceae4", line: "#b9b6ae", width: 0.8 },
  { names: /park|wood|forest|landcover/, fill: "#d9e6d2", line: "#b5c9ab", width: 0.8 },
  { names: /water|ocean|river|lake/, fill: "#a9cfe6", line: "#8dbfdd", width: 1.2 },
  { names: /building/, fill: "#d3cfc7", line: "#d3cfc7", width: 0.8 },
  { names: /road|street|transport|highway/, fill: "#dedbd4", line: "#98948b", width: 1.3 },
];
const TEXT = { labelProps: ["name", "name:latin"], fill: "#444", stroke: "#fff", width: 2 };

const only =
  (type: GeomType): Filter =>
  (_, feature) =>
    feature.geomType === type;

/** Protomaps' own style for its base maps, and a plain one for files with any other layers. */
export function styleFor(layers: string[], dark: boolean): LeafletLayerOptions {
  if (!layers.length || (layers.includes("earth") && layers.includes("roads"))) {
    return {
      flavor: dark ? "dark" : "light",
      className: "themed",
      lang: navigator.language.slice(0, 2),
    };
  }
  const lookOf = (layer: string) => LOOKS.findLast(({ names }) => names.test(layer));
  const paintRules = LOOKS.flatMap((look) =>
    layers
      .filter((layer) => lookOf(layer) === look)
      .flatMap((dataLayer) => [
        {
          dataLayer,
          filter: only(GeomType.Polygon),
          symbolizer: new PolygonSymbolizer({ fill: look.fill }),
        },
        {
          dataLayer,
          filter: only(GeomType.Line),
          symbolizer: new LineSymbolizer({ color: look.line, width: look.width }),
        },
      ]),
  );
  const labelRules = layers.map((dataLayer) =>
    /place/.test(dataLayer)
      ? {
          dataLayer,
          filter: only(GeomType.Point),
          symbolizer: new CenteredTextSymbolizer({ ...TEXT, font: "600 12px sans-serif" }),
        }
      : {
          dataLayer,
          filter: only(GeomType.Line),
          symbolizer: new LineLabelSymbolizer({ ...TEXT, font: "10px sans-serif" }),
        },
  );
  return { paintRules, labelRules, backgroundColor: "#f8f7f4" };
}
