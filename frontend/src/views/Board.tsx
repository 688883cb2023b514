import { mountGraph } from "../graph/graph";
import { mountMap } from "../map/map";
import { ARROW } from "../map/traffic";
import { counted, span } from "../model/words";
import { missionId, stage } from "../state";
import { mountTimeline } from "../timeline/timeline";
import { Headline } from "./Headline";
import { Glyph } from "./Icons";
import { Key, Panel, Tooltip } from "./Panel";
import { Sidebar, type SidebarProps } from "./Sidebar";

export interface Tiles {
  url: string;
  credit: string | null;
}

/** The views of one mission, the same whether it is live, previewed or replayed. */
export function Board({ tiles, ...sidebar }: { tiles?: Tiles | null } & SidebarProps) {
  const { outline, scene } = stage.value;
  const [tasks, devices] = [outline.tasks.length, scene.devices.length];
  const levels = outline.tasks.reduce((most, { level }) => Math.max(most, level), 0);
  return (
    <>
      <Headline />
      <div class={`board ${devices > 7 ? "many-devices" : ""}`} key={missionId.value}>
        <MapPanel tiles={tiles} />
        <Panel
          name="Graph"
          summary={`${counted(tasks, "task")} on ${counted(levels, "level")}`}
          mount={mountGraph}
          blank={!tasks && "This mission is open, and has no tasks yet."}
          legend={<Key swatch="critical">Critical path, {span(outline.critical_path_length)}</Key>}
        />
        <Panel
          name="Timeline"
          summary={`What each of ${counted(devices, "device")} does when`}
          mount={mountTimeline}
          blank={!devices && "Each device gets a row here when it joins the fleet."}
          legend={
            <>
              <Key swatch="travel">Travel</Key>
              <Key swatch="wait">Waiting</Key>
              <Key swatch="work">Work done</Key>
              <Key swatch="busy">Under way</Key>
              <Key swatch="planned">Planned</Key>
              <Key swatch="recharge">Recharge</Key>
              <Key swatch="finish">Finish</Key>
              {scene.devices.some(({ legs }) => legs.some((leg) => leg.elsewhere)) && (
                <Key swatch="elsewhere">Other mission</Key>
              )}
            </>
          }
        />
        <Sidebar {...sidebar} />
      </div>
      <Tooltip />
    </>
  );
}

export function MapPanel({ tiles }: { tiles?: Tiles | null }) {
  const { outline, scene } = stage.value;
  const placed = outline.tasks.filter(({ place }) => place).length;
  const located = placed || scene.devices.some(({ place }) => place);
  const space = scene.space ?? "plane";
  return (
    <Panel
      key={space}
      name="Map"
      summary={`${counted(placed, "task")} and ${counted(scene.devices.length, "device")}`}
      mount={(host) => mountMap(host, space, tiles?.url)}
      blank={!located && "Nothing here has a location, so there is no travel and no map."}
      credit={space === "geo" ? tiles?.credit : null}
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
