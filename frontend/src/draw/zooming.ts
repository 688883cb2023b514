import { signal } from "@preact/signals";
import { select } from "d3-selection";
import { zoom, zoomIdentity } from "d3-zoom";

const KEY_STEP = 60;

/** Pan and zoom for a canvas, by pointer, and by the keys of the `host` that has the focus. */
export function makeZoomable(host: HTMLElement, canvas: HTMLCanvasElement, scrolls: boolean) {
  const transform = signal(zoomIdentity);
  const selection = select(canvas);
  const behaviour = zoom<HTMLCanvasElement, unknown>()
    .scaleExtent([1, 2000])
    .filter((event) => {
      // One finger scrolls the page until there is something to pan. The wheel may be taken too.
      if (event.type === "touchstart") return event.touches.length > 1 || transform.value.k > 1;
      return event.type === "wheel" ? event.ctrlKey || !scrolls : !event.button;
    })
    .on("zoom", (event) => {
      transform.value = event.transform;
    });
  selection.call(behaviour);

  const controls = {
    transform,
    zoom: (factor: number, about?: [number, number]) => behaviour.scaleBy(selection, factor, about),
    fit: () => behaviour.transform(selection, zoomIdentity),
    centre: (x: number, y: number) => behaviour.translateTo(selection, x, y),
    pan(x: number, y: number) {
      const { k } = transform.peek();
      behaviour.translateBy(selection, x / k, y / k);
    },
    limit(left: number, width: number, height: number) {
      const extent: [[number, number], [number, number]] = [
        [left, 0],
        [width, height],
      ];
      behaviour.extent(extent).translateExtent(extent);
      controls.pan(0, 0);
    },
  };
  const keys: Record<string, (() => void) | false> = {
    "+": () => controls.zoom(2),
    "=": () => controls.zoom(2),
    "-": () => controls.zoom(0.5),
    ArrowLeft: () => controls.pan(KEY_STEP, 0),
    ArrowRight: () => controls.pan(-KEY_STEP, 0),
    ArrowUp: !scrolls && (() => controls.pan(0, KEY_STEP)),
    ArrowDown: !scrolls && (() => controls.pan(0, -KEY_STEP)),
  };
  host.tabIndex = 0;
  host.onkeydown = (event) => {
    const act = !(event.ctrlKey || event.metaKey || event.altKey) && keys[event.key];
    if (act) {
      event.preventDefault();
      act();
    }
  };
  return controls;
}
