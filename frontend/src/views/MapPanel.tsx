import { computed, signal } from "@preact/signals";
import { mountMap } from "../map/map";
import { ARROW, VAN } from "../map/traffic";
import { counted } from "../model/words";
import { windText } from "../model/world";
import { sketch, stage } from "../state";
import { BaseMapSwitch, Credit } from "./BaseMapSwitch";
import { Glyph, Icon, IconButton } from "./Icons";
import { Key, Panel } from "./Panel";

const enlarged = signal(false);
/** Drawing a zone needs the room. */
export const mapIsLarge = computed(() => enlarged.value || sketch.value !== null);

export function MapPanel({ enlargeable }: { enlargeable?: boolean }) {
  const { outline, scene, world } = stage.value;
  const placed = outline.tasks.filter(({ place }) => place).length;
  const space = scene.space ?? "plane";
  const parts = [counted(placed, "task"), counted(scene.devices.length, "device")];
  if (world.zones.length) parts.push(counted(world.zones.length, "no-fly zone"));
  if (world.docks.length) parts.push(counted(world.docks.length, "dock"));
  const credits = [...new Set(world.networks.flatMap(({ credit }) => credit ?? []))];
  const toggle = () => {
    enlarged.value = !enlarged.value;
  };
  return (
    <Panel
      key={space}
      name="Map"
      summary={new Intl.ListFormat("en").format(parts)}
      mount={(host) => mountMap(host, space)}
      blank={!scene.space && "Nothing here has a location, so there is no travel and no map."}
      legend={<Legend />}
      tool={
        enlargeable && (
          <IconButton
            icon={enlarged.value ? "panels" : "enlarge"}
            label={enlarged.value ? "Show all views" : "Enlarge the map"}
            onClick={toggle}
          />
        )
      }
      overlay={
        world.wind && (
          <p class="wind">
            <span style={{ rotate: `${world.wind.from}deg` }}>
              <Icon name="down" />
            </span>
            Wind {windText(world.wind, scene.space)}
          </p>
        )
      }
      footer={
        <>
          {space === "geo" && <BaseMapSwitch />}
          {credits.length > 0 && (
            <footer class="base-map">
              <Credit text={`Travel times: ${credits.join("; ")}`} />
            </footer>
          )}
        </>
      }
    />
  );
}

function Legend() {
  const { outline, scene, world } = stage.value;
  const onGround = scene.devices.some(({ travel }) => travel);
  return (
    <>
      <Craft path={ARROW} name={onGround ? "Flying" : "Device"} />
      {onGround && <Craft path={VAN} name="On the ground" />}
      <span>
        <Glyph name="base" />
        Base
      </span>
      {world.docks.length > 0 && (
        <span>
          <Glyph name="dock" />
          Dock
        </span>
      )}
      {world.zones.length > 0 && <Key swatch="zone">No-fly zone</Key>}
      {outline.tasks.some(({ path }) => path) && (
        <span>
          <Icon name="path" />
          Path
        </span>
      )}
      <Key swatch="route">Travelled</Key>
      <Key swatch="route ahead">Planned</Key>
    </>
  );
}

function Craft({ path, name }: { path: string; name: string }) {
  return (
    <span>
      <svg class="glyph" viewBox="-7 -7 14 14" aria-hidden="true">
        <path d={path} fill="var(--ink)" transform={path === ARROW ? "rotate(-90)" : undefined} />
      </svg>
      {path === VAN && <i class="swatch route dotted" />}
      {name}
    </span>
  );
}
