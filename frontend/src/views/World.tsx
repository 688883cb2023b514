import type { ComponentType } from "preact";
import { counted } from "../model/words";
import { shapeText, windText, type Zone } from "../model/world";
import { chosenZone, stage } from "../state";
import { Detail, Facts, List, MOST_LISTED } from "./List";
import { wanted } from "./TaskList";

const MOST_NAMED = 8;

/** What an operator gets: buttons for the world and for one zone, and the form that they open. */
export interface WorldControls {
  Actions: ComponentType;
  ZoneActions: ComponentType<{ zone: Zone }>;
  Form: ComponentType;
}

export function WorldList({ Actions }: Partial<WorldControls>) {
  const { world, scene } = stage.value;
  const matching = world.zones.filter(({ id }) => id.toLowerCase().includes(wanted.value));
  const items = matching.slice(0, MOST_LISTED).map((zone) => ({
    choice: { zone: zone.id },
    chosen: zone.id === chosenZone.value,
    content: (
      <>
        <i class="swatch zone" />
        <span class="name">{zone.id}</span>
        <span class="muted">{shapeText(zone, scene.space)}</span>
      </>
    ),
  }));
  return (
    <>
      <section class="world" aria-label="World">
        <Facts
          facts={{
            Wind: world.wind ? windText(world.wind, scene.space) : "None",
            Docks: some(world.docks.map(({ id }) => id)),
            Networks: some(
              world.networks.map(({ name, places }) => `${name} (${counted(places, "place")})`),
            ),
          }}
        />
        {Actions && <Actions />}
      </section>
      <List name="Zones" items={items} total={matching.length} none="No no-fly zones." />
    </>
  );
}

export function ZoneDetail({ id, ZoneActions }: { id: string } & Partial<WorldControls>) {
  const { world, scene } = stage.value;
  const zone = world.zones.find((each) => each.id === id);
  if (!zone) return null;
  return (
    <Detail name="Zone" title={id}>
      <p class="state">
        <i class="swatch zone" />
        No-fly zone
      </p>
      {ZoneActions && <ZoneActions zone={zone} />}
      <Facts facts={{ Shape: shapeText(zone, scene.space), Center: zone.center?.join(", ") }} />
    </Detail>
  );
}

function some(names: string[]): string {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  return names.slice(0, MOST_NAMED).join(", ") + more;
}
