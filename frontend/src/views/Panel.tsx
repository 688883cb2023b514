import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { tip } from "../draw/pointer";
import type { View } from "../draw/surface";
import { IconButton } from "./Icons";

interface Props {
  name: "Map" | "Graph" | "Timeline";
  legend?: ComponentChildren;
  /** What a screen reader says of the picture. */
  summary: string;
  /** Called once: give the panel another `key` to start afresh. */
  mount: (host: HTMLElement) => View;
  /** Why there is nothing to see, if so. */
  blank?: string | false;
  /** One more button, and what lies over and below the picture. */
  tool?: ComponentChildren;
  overlay?: ComponentChildren;
  footer?: ComponentChildren;
}

export function Panel({ name, legend, summary, mount, blank, tool, overlay, footer }: Props) {
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<View>();
  useLayoutEffect(() => {
    view.current = mount(host.current as HTMLElement);
    return () => {
      view.current?.dispose();
      tip.value = null;
    };
  }, []);
  const noun = name.toLowerCase();
  return (
    <section class={`card panel ${noun}`} aria-label={name}>
      <header>
        <h2>{name}</h2>
        <div class="legend">{!blank && legend}</div>
        <div class="tools" hidden={Boolean(blank)}>
          <IconButton
            icon="minus"
            label={`Zoom the ${noun} out`}
            onClick={() => view.current?.zoom(0.5)}
          />
          <IconButton
            icon="plus"
            label={`Zoom the ${noun} in`}
            onClick={() => view.current?.zoom(2)}
          />
          <IconButton
            icon="fit"
            label={`Show the whole ${noun}`}
            onClick={() => view.current?.fit()}
          />
          {tool && <span class="enlarge">{tool}</span>}
        </div>
      </header>
      <div class="picture">
        <div class="host" ref={host} role="img" aria-label={summary} inert={Boolean(blank)} />
        {blank ? <p class="blank">{blank}</p> : overlay}
      </div>
      {!blank && footer}
    </section>
  );
}

export function Key({ swatch, children }: { swatch: string; children: ComponentChildren }) {
  return (
    <span>
      <i class={`swatch ${swatch}`} />
      {children}
    </span>
  );
}

export function Tooltip() {
  if (!tip.value) return null;
  const { x, y, title, text } = tip.value;
  const across = x > innerWidth - 320 ? { right: innerWidth - x + 12 } : { left: x + 14 };
  const down = y > innerHeight - 90 ? { bottom: innerHeight - y + 10 } : { top: y + 14 };
  return (
    <div class="tooltip" style={{ ...across, ...down }}>
      <strong>{title}</strong>
      {text}
    </div>
  );
}
