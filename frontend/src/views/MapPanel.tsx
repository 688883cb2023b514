import { mountMap } from "../map/map";
import { ARROW } from "../map/traffic";
import { counted } from "../model/words";
import { stage } from "../state";
import { BaseMapSwitch } from "./BaseMapSwitch";
import { Glyph } from "./Icons";
import { Key, Panel } from "./Panel";

export function MapPanel() {
  const { outline, scene } = stage.value;
  const placed = outline.tasks.filter(({ place }) => place).length;
  const located = placed || scene.devices.some(({ place }) => place);
  const space = scene.space ?? "plane";
  return (
    <Panel
      key={space}
      name="Map"
      summary={`${counted(placed, "task")} and ${counted(scene.devices.length, "device")}`}
      mount={(host) => mountMap(host, space)}
      blank={!located && "Nothing here has a location, so there is no travel and no map."}
      footer={space === "geo" && <BaseMapSwitch />}
      legend={
        <>
          <span>
            <svg class="glyph" viewBox="-7 -7 14 14" aria-hidden="true">
              <path d={ARROW} fill="var(--ink)" transform="rotate(-90)" />
            </svg>
            Device
          </span>
          <span>
            <Glyph name="base" />
            Base
          </span>
          <Key swatch="route">Travelled</Key>
          <Key swatch="route ahead">Planned</Key>
        </>
      }
    />
  );
}
