import { batch, computed, effect, signal } from "@preact/signals";
import { lastMoment, type Outline, type Scene } from "../model/scene";
import type { World } from "../model/world";
import { stage, time } from "../state";
import { startTicker } from "../ticker";

export interface Run {
  policy: string;
  scene?: Scene;
  failure?: string;
}

export interface ReportData {
  first: string;
  outline: Outline;
  world: World;
  runs: Run[];
  licences: string;
}

// Wall seconds for the whole mission.
const PLAYING_TIME = 30;

export const policy = signal("");
export const playing = signal(false);
export const end = computed(() => lastMoment(stage.value.scene));

export function startReplay(report: ReportData) {
  showRun(report, report.runs.find((run) => run.policy === report.first) as Run);
  time.value = end.value;
  effect(() => {
    if (!playing.value) return;
    if (time.peek() >= end.peek()) time.value = 0;
    let last = performance.now();
    const tick = () => {
      const passed = Math.min(1, (performance.now() - last) / 1000);
      last = performance.now();
      time.value = Math.min(end.value, time.value + (passed * end.value) / PLAYING_TIME);
      if (time.value >= end.value) playing.value = false;
    };
    return startTicker(tick, () => 10);
  });
}

/** The clock stays where it is, so that one moment can be seen under each policy. */
export function showRun({ outline, world }: ReportData, run: Run) {
  const { scene } = run;
  if (!scene) return;
  const atEnd = time.value >= end.value;
  batch(() => {
    policy.value = run.policy;
    stage.value = { mode: "replay", outline, scene, world };
    time.value = atEnd ? end.value : Math.min(time.value, end.value);
  });
}
