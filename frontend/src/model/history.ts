import { tense, workBegun } from "./devices";
import type { Outcome, Stage } from "./scene";
import { attemptsAt, type Phase, type TaskStates } from "./tasks";
import { capital, clock } from "./words";

export interface Entry {
  at: number;
  text: string;
  expected: boolean;
}

const OUTCOMES: Record<Outcome, string> = {
  completed: "Completed by",
  failed: "Failed on",
  lost: "Lost with",
  cancelled: "Called off on",
  withdrawn: "Taken back from",
};

/** What has happened to a task, and what is expected to. */
export function historyOf(stage: Stage, task: number, time: number): Entry[] {
  const entries: Entry[] = [];
  const because = (reason?: string) => (reason ? `: ${reason}` : "");
  for (const { device, leg } of attemptsAt(stage, task)) {
    const when = tense(leg, time, stage.mode);
    const add = (at: number, happened: boolean, past: string, future: string) =>
      entries.push({ at, text: happened ? past : future, expected: !happened });
    const reached = (at: number) => when === "past" || (when === "present" && at <= time);
    const cutShort = when === "past" && leg.state !== "completed";

    add(leg.depart, when !== "future", `${device.id} set out`, `${device.id} to set out`);
    if (leg.start - leg.arrive > 0.03 * (leg.finish - leg.depart)) {
      add(leg.arrive, reached(leg.arrive), "Arrived, and waited", "To arrive and wait");
    }
    if (!cutShort || leg.start < leg.finish) {
      add(leg.start, reached(leg.start) && workBegun(leg, Infinity), "Work began", "Work to begin");
    }
    const outcome = `${OUTCOMES[leg.state as Outcome]} ${device.id}${because(leg.reason)}`;
    add(leg.finish, when === "past", outcome, "To finish");
  }
  const ending = stage.scene.endings.find((each) => each.task === task);
  if (ending) {
    const what = ending.state === "completed" ? "Marked as done" : capital(ending.state);
    entries.push({ at: ending.at, text: what + because(ending.cause), expected: false });
  }
  return entries;
}

/** Why a task waits, as far as the scene tells. The planner knows more about a live one. */
export function hindranceOf(stage: Stage, states: TaskStates, task: number, time: number) {
  const spec = stage.outline.tasks[task];
  if (!spec || !isPending(states.phases[task])) return undefined;
  const unfinished = spec.after.filter((before) => states.phases[before] !== "completed");
  const first = stage.outline.tasks[unfinished[0] ?? -1]?.id;
  const more = unfinished.length > 1 ? ` and ${unfinished.length - 1} more` : "";
  if (first !== undefined) return `waits for '${first}'${more}`;
  if ((spec.earliest_start ?? 0) > time) return `not before ${clock(spec.earliest_start ?? 0)}`;
  return stage.mode === "preview" ? undefined : "no device has been sent to it yet";
}

export function isPending(phase?: Phase): boolean {
  return phase === "waiting" || phase === "ready";
}
