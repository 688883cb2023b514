// Keeps a snapshot of the fleet fresh: the journal says when something has changed.
import { batch, signal } from "@preact/signals";
import { createParser } from "eventsource-parser";
import { NO_OUTLINE, type Outline, type Scene, type Summary } from "../model/scene";
import { NO_WORLD, type World } from "../model/world";
import { pinned } from "./address";
import { apiPath, messageOf, ownPath, read, request } from "./api";

export interface Alert {
  kind: string;
  message: string;
  device: string | null;
  mission: string | null;
  task: string | null;
}

export interface Correction {
  of: "kind" | "travel" | "work";
  name: string;
  samples: number;
  message: string;
}

export interface Snapshot {
  fleet: {
    policy: string;
    speedup: number;
    clock_stopped: boolean;
    recalled: boolean;
    learning: boolean;
    journal: string;
  };
  /** The most pressing, and how many there are. A provisional scene comes without them. */
  alerts: { items: Alert[]; total: number } | null;
  learned: { items: Correction[]; total: number };
  fleets: string[];
  /** Why nothing is being assigned, if the platform is at fault. */
  halt: string | null;
  missions: Summary[];
  outline: Outline;
  scene: Scene;
  world: World;
  /** The mission that the user had asked for, and when the answer came. */
  asked: string | null;
  received: number;
}

// In milliseconds. Estimates and heartbeats leave no trace in the journal, hence the longest pause.
const LEAST_PAUSE = 200;
const LONGEST_PAUSE = 5000;
const RETRY = 1000;
const OVERDUE = 8000;
const PATIENCE = 60_000;
// The planner sends a comment every ten seconds.
const LONGEST_SILENCE = 25_000;

export const snapshot = signal<Snapshot | null>(null);
/** Why the snapshot is stale; none while it is live. */
export const trouble = signal<string | null>(null);

const bell = new EventTarget();
/** Asks for a snapshot soon, or at once for something that the user has done. */
export function refresh(urgency: "soon" | "now" = "now") {
  bell.dispatchEvent(new Event(urgency));
}

/** Resolves after a time, on one of the bell's events, or when the feed is stopped. */
function pause(milliseconds: number, stop: AbortSignal, ...events: string[]) {
  const over = new AbortController();
  const options = { signal: over.signal };
  return new Promise((resolve) => {
    setTimeout(resolve, milliseconds);
    stop.addEventListener("abort", resolve, options);
    for (const event of events) bell.addEventListener(event, resolve, options);
  }).then(() => over.abort());
}

export async function feed(stop: AbortSignal) {
  let following = false;
  while (!stop.aborted) {
    // These listen from before the request, so that a change during it isn't missed.
    const changed = pause(LONGEST_PAUSE, stop, "soon", "now");
    const urgent = pause(PATIENCE, stop, "now");
    const began = performance.now();
    let rest = RETRY;
    try {
      const cursor = await load(stop);
      if (!following) void followJournal(cursor, stop);
      following = true;
      // A big mission is dear for the planner too: ask for at most a third of the time.
      rest = Math.max(LEAST_PAUSE, 2 * (performance.now() - began));
    } catch (error) {
      if (!stop.aborted) trouble.value = messageOf(error);
    }
    await Promise.race([urgent, pause(Math.min(rest, LONGEST_PAUSE), stop)]);
    if (trouble.peek() === null) await changed;
  }
}

async function load(stop: AbortSignal): Promise<string> {
  const [last, asked] = [snapshot.peek(), pinned.peek()];
  const query = new URLSearchParams({
    edition: last?.outline.edition ?? "",
    world: last?.world.edition ?? "",
  });
  const mission = asked ?? (last && missionToKeep(last));
  if (mission) query.set("mission", mission);

  const overdue = setTimeout(() => {
    trouble.value ??= "the planner is slow to answer";
  }, OVERDUE);
  const signal = AbortSignal.any([stop, AbortSignal.timeout(PATIENCE)]);
  const fresh = await read<Snapshot>(ownPath(`snapshot?${query}`), { signal }).finally(() =>
    clearTimeout(overdue),
  );
  if (asked === pinned.peek() && !stop.aborted) {
    const outline = fresh.outline ?? (fresh.scene.status && last ? last.outline : NO_OUTLINE);
    const alerts = fresh.alerts ?? last?.alerts ?? null;
    const world = fresh.world ?? last?.world ?? NO_WORLD;
    const next = { ...fresh, outline, world, alerts, asked, received: performance.now() };
    batch(() => {
      snapshot.value = next;
      trouble.value = null;
    });
    const superseded = asked === null && next.scene.status && !missionToKeep(next);
    if (superseded || next.scene.provisional) refresh();
  }
  return fresh.fleet.journal;
}

/** The mission on show stays until it has ended and a later one is under way. */
function missionToKeep({ scene: { status }, missions: [first] }: Snapshot): string | undefined {
  const later = first && status && Date.parse(first.submitted_at) > Date.parse(status.submitted_at);
  return status?.ended_at && later && !first.ended_at ? undefined : status?.id;
}

/** `EventSource` can't send a key, so this reads the stream itself, and resumes by its cursor. */
async function followJournal(cursor: string, stop: AbortSignal) {
  while (!stop.aborted) {
    const silence = new AbortController();
    let watchdog = 0;
    const parser = createParser({
      onEvent(event) {
        cursor = event.id ?? cursor;
        refresh("soon");
      },
    });
    try {
      const signal = AbortSignal.any([stop, silence.signal]);
      const { body } = await request(apiPath(`journal?after=${cursor}`), { signal });
      const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
      for (let part = await reader?.read(); part?.value; part = await reader?.read()) {
        parser.feed(part.value);
        clearTimeout(watchdog);
        watchdog = setTimeout(() => silence.abort(), LONGEST_SILENCE);
      }
    } catch {
      // The next snapshot finds out what is wrong, and says so.
    }
    clearTimeout(watchdog);
    if (stop.aborted) return;
    refresh("soon");
    do await pause(RETRY, stop);
    while (trouble.peek() !== null && !stop.aborted);
  }
}
