import { GLYPHS, type GlyphName, WEIGHT } from "../draw/glyphs";

const ICONS = {
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  close: "M4 4l8 8M12 4l-8 8",
  back: "M10 3 5 8l5 5",
  enlarge: "M9.5 2.5h4v4M13.5 2.5 9.5 6.5M6.5 13.5h-4v-4M2.5 13.5l4-4",
  panels: "M2.5 2.5h11v11h-11ZM2.5 9.5h11M8 2.5v7",
  down: "M8 2v12M4 10l4 4 4-4",
  path: "M1 8h14M6.5 5 10 8l-3.5 3",
  play: "M5 3v10l8-5Z",
  pause: "M5.5 3v10M10.5 3v10",
  upload: "M8 10.5v-8M5 5.5l3-3 3 3M2.5 10.5v3h11v-3",
  moon: "M13.5 9.5A5.8 5.8 0 1 1 6.5 2.5a4.6 4.6 0 0 0 7 7Z",
  sun: "M8 5.3a2.7 2.7 0 1 0 0 5.4 2.7 2.7 0 0 0 0-5.4M8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7",
  logo: "M5.7 6 8 3.7 10.3 6M2.2 11.3 4.5 9l2.3 2.3M9.2 11.3 11.5 9l2.3 2.3",
};
export type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

export function IconButton(props: { icon: IconName; label: string; onClick: () => void }) {
  const { icon, label, onClick } = props;
  return (
    <button type="button" class="quiet square" aria-label={label} title={label} onClick={onClick}>
      <Icon name={icon} />
    </button>
  );
}

export function Glyph({ name }: { name: GlyphName }) {
  const { path, colour, solid, weight } = GLYPHS[name];
  const style = { stroke: `var(--${colour})`, fill: solid ? `var(--${colour})` : "none" };
  return (
    <svg class="glyph" viewBox="-7 -7 14 14" aria-hidden="true">
      <path d={path} style={style} stroke-width={weight ?? WEIGHT} />
    </svg>
  );
}
