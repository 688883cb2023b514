import { tense, workBegun } from "./devices";
import type { Device, Leg, Stage } from "./scene";

export const PHASES = {
  waiting: "Waiting",
  ready: "Ready",
  assigned: "Assigned",
  running: "Running",
  completed: "Completed",
  failed: "Failed",
  skipped: "Skipped",
  cancelled: "Cancelled",
} as const;
export type Phase = keyof typeof PHASES;

export interface TaskStates {
  phases: Phase[];
  late: boolean[];
  counts: Record<Phase | "late", number>;
}

export interface Attempt {
  device: Device;
  leg: Leg;
}

export function taskStates({ outline, scene, mode }: Stage, time: number): TaskStates {
  const phases: Phase[] = outline.tasks.map(() => "waiting");
  const finishes = new Float64Array(phases.length).fill(time);
  for (const { legs } of scene.devices) {
    for (const leg of legs) {
      if (leg.task === undefined) continue;
      const when = tense(leg, time, mode);
      if (when === "past" && leg.state === "completed") {
        phases[leg.task] = "completed";
        finishes[leg.task] = leg.finish;
      } else if (when === "present" && phases[leg.task] !== "completed") {
        phases[leg.task] = workBegun(leg, time) ? "running" : "assigned";
      }
    }
  }
  for (const { task, state, at } of scene.endings) {
    if (mode !== "replay" || at <= time) [phases[task], finishes[task]] = [state, at];
  }

  const names = [...Object.keys(PHASES), "late"];
  const counts = Object.fromEntries(names.map((name) => [name, 0])) as TaskStates["counts"];
  const paused = scene.status?.state === "paused";
  const late = outline.tasks.map((task, i) => {
    const due = phases[i] === "waiting" && !paused && (task.earliest_start ?? 0) <= time;
    if (due && task.after.every((before) => phases[before] === "completed")) phases[i] = "ready";
    const phase = phases[i] as Phase;
    const overdue = !isDropped(phase) && (finishes[i] as number) > (task.deadline ?? Infinity);
    counts[phase]++;
    if (overdue) counts.late++;
    return overdue;
  });
  return { phases, late, counts };
}

export function sameStates(a: TaskStates, b: TaskStates): boolean {
  return (
    a.phases.length === b.phases.length &&
    a.phases.every((phase, i) => phase === b.phases[i] && a.late[i] === b.late[i])
  );
}

export function isDropped(phase: Phase): boolean {
  return phase === "failed" || phase === "skipped" || phase === "cancelled";
}

/** A task's legs, done and planned, in order. */
export function attemptsAt({ scene }: Stage, task: number): Attempt[] {
  const planned = ({ leg }: Attempt) => Number(leg.state === "planned");
  return scene.devices
    .flatMap((device) => device.legs.filter((l) => l.task === task).map((leg) => ({ device, leg })))
    .sort((a, b) => planned(a) - planned(b) || a.leg.depart - b.leg.depart);
}

/** How many tasks that aren't late yet are planned to finish after their deadline. */
export function expectedLate({ outline, scene }: Stage, late: boolean[]): number {
  return scene.devices
    .flatMap(({ legs }) => legs)
    .filter(({ task = -1, state, finish }) => {
      const ahead = state === "open" || state === "planned";
      return ahead && !late[task] && finish > (outline.tasks[task]?.deadline ?? Infinity);
    }).length;
}

/** For each path whose direction is settled or planned, whether it begins at its last point. */
export function directions({ outline, scene }: Stage): Map<number, boolean> {
  const legs = scene.devices.flatMap(({ legs }) => legs.filter((leg) => leg.entry));
  const planned = ({ state }: Leg) => Number(state === "planned");
  legs.sort((a, b) => planned(a) - planned(b) || a.depart - b.depart);
  return new Map([
    ...legs.map(({ task = -1, reversed = false }) => [task, reversed] as const),
    ...outline.tasks.flatMap(({ one_way }, task) => (one_way ? [[task, false] as const] : [])),
  ]);
}
