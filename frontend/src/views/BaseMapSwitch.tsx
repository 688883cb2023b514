import { baseMap, baseMapCredit, baseMapOn, baseMapTrouble, switchBaseMap } from "../map/base";

const OSM = "OpenStreetMap";

/** It names the tiles' source before any is asked for. */
export function BaseMapSwitch() {
  if (!baseMap.value) return null;
  const { source, url } = baseMap.value;
  const on = baseMapOn.value;
  return (
    <footer class="base-map">
      <label title={url && `${source} learns which area you look at`}>
        <input type="checkbox" checked={on} onChange={() => switchBaseMap(!on)} />
        Street map
      </label>
      <span>from {source}</span>
      <span class="alarm" role="status">
        {on && baseMapTrouble.value}
      </span>
      {on && baseMapCredit.value && <Credit text={baseMapCredit.value} />}
    </footer>
  );
}

/** OpenStreetMap's licence asks for this link. */
export function Credit({ text }: { text: string }) {
  const [before, ...after] = text.split(OSM);
  return (
    <small class="credit">
      {before}
      {after.length > 0 && (
        <a href="https://www.openstreetmap.org/copyright" target="_blank" rel="noreferrer">
          {OSM}
        </a>
      )}
      {after.join(OSM)}
    </small>
  );
}
