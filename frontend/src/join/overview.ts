// The open tasks, and how the fleet is set up.
import { computed, effect, signal } from "@preact/signals";
import { offerBaseMap, type Tiles } from "../map/base";
import { bearer, call, OWN } from "./api";
import type { Location } from "./places";
import { repeat } from "./repeat";
import { change, saved, usable, visible } from "./saved";

export interface OpenTask {
  mission: string;
  mission_name: string | null;
  id: string;
  description: string;
  duration: number;
  requires: string[];
  location: Location | null;
}

/** From covey_planner/dashboard/participants.py. */
export interface Overview {
  space: "geo" | "plane" | null;
  tiles: Tiles | null;
  max_silence: number;
  grounded: boolean;
  skills: string[];
  tasks: OpenTask[];
  total: number;
}

const SECONDS_BETWEEN = 20;

export const overview = signal<Overview | null>(null);
/** Whether a screen that shows the open tasks is up. */
export const browsing = signal(false);

export function followOverview() {
  const wanted = computed(
    () => usable.value && visible.value && (browsing.value || !overview.value),
  );
  const settled = computed(() => saved.value.outbox.length === 0);
  effect(() => {
    // What they have just sent may have changed it.
    void settled.value;
    return wanted.value ? repeat(refresh) : undefined;
  });
}

async function refresh(stop: AbortSignal) {
  const fresh = await call<Overview>(`${OWN}/participant`, { stop });
  if (JSON.stringify(fresh.tiles) !== JSON.stringify(overview.peek()?.tiles)) {
    offerBaseMap(fresh.tiles, { url: `${OWN}/map.pmtiles`, headers: bearer() });
  }
  change({ maxSilence: fresh.max_silence });
  overview.value = fresh;
  return SECONDS_BETWEEN;
}
