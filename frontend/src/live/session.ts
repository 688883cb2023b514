// Wires the address, the feed and a preview to what the views show.
import { batch, computed, effect, signal, untracked } from "@preact/signals";
import { offerBaseMap, type Tiles } from "../map/base";
import { titleOf } from "../model/words";
import { NO_WORLD } from "../model/world";
import { choice, chosenTask, missionId, sketch, stage, time } from "../state";
import { startTicker } from "../ticker";
import type { TaskNews } from "../views/TaskDetail";
import { filter, query, tab } from "../views/TaskList";
import { fleet, followAddress, key, pinned } from "./address";
import { authorization, Failure, messageOf, ownPath, read, signOut } from "./api";
import { warnings } from "./changes";
import { feed, refresh, snapshot, trouble } from "./feed";
import { discard, draft, preview } from "./intake";

export interface Session {
  role: "operator" | "reader";
  tiles: Tiles | null;
  suffixes: string[];
}

export const session = signal<Session | null>(null);
export const taskNews = signal<TaskNews | null>(null);
export const mayChange = computed(() => session.value?.role === "operator");

/** A task to choose as soon as its mission is on show. */
const wantedTask = signal<{ mission: string; task: string } | null>(null);

// A browser allows six connections to one server, so a tab out of sight gives up its stream.
const visible = signal(!document.hidden);

export function goLive() {
  followAddress();
  document.addEventListener("visibilitychange", () => {
    visible.value = !document.hidden;
  });
  for (const each of [signIn, leaveFleet, keepFed, show, leaveMission, askAboutTask]) effect(each);
  effect(chooseWantedTask);
  effect(offerTiles);
  pinned.subscribe(() => refresh());
  startTicker(tick, () => Math.max(30, 250 / Math.max(1, snapshot.peek()?.fleet.speedup ?? 1)));
}

export function showDevice(device: string) {
  batch(() => {
    [tab.value, query.value, choice.value] = ["Devices", "", { device }];
  });
  revealDetail();
}

export function showTask(mission: string, task: string | null) {
  batch(() => {
    discard();
    if (mission !== snapshot.value?.scene.status?.id) pinned.value = mission;
    wantedTask.value = task === null ? null : { mission, task };
  });
}

function chooseWantedTask() {
  const wanted = wantedTask.value;
  if (!wanted || wanted.mission !== missionId.value) return;
  const task = stage.peek().outline.tasks.findIndex(({ id }) => id === wanted.task);
  batch(() => {
    [wantedTask.value, tab.value] = [null, "Tasks"];
    if (task >= 0) choice.value = { task };
  });
  revealDetail();
}

/** On a narrow screen the details are far below the alerts. They are drawn by the next frame. */
function revealDetail() {
  requestAnimationFrame(() =>
    document.querySelector(".detail")?.scrollIntoView({ block: "nearest" }),
  );
}

function signIn() {
  session.value = null;
  if (key.value === null) return;
  const stop = new AbortController();
  const ask = async () => {
    try {
      session.value = await read<Session>("dashboard/session", { signal: stop.signal });
    } catch (error) {
      if (stop.signal.aborted) return;
      if (error instanceof Failure && error.status === 403) return signOut(error.message);
      trouble.value = messageOf(error);
      setTimeout(ask, 1000);
    }
  };
  void ask();
  return () => stop.abort();
}

function offerTiles() {
  void fleet.value;
  offerBaseMap(session.value?.tiles, { url: ownPath("map.pmtiles"), headers: authorization() });
}

function leaveFleet() {
  void [fleet.value, key.value];
  snapshot.value = trouble.value = draft.value = wantedTask.value = sketch.value = null;
  warnings.value = [];
}

function keepFed() {
  void fleet.value;
  if (!session.value || !visible.value) return;
  const stop = new AbortController();
  untracked(() => feed(stop.signal));
  return () => stop.abort();
}

function show() {
  const [file, last] = [preview.value, snapshot.value];
  // A file of zones is shown with the mission that is running.
  const shown = file?.mission ?? last;
  if (!shown) return;
  const { outline } = shown;
  const scene = { ...shown.scene, space: shown.scene.space ?? file?.space ?? null };
  const world = file?.world ?? last?.world ?? NO_WORLD;
  const before = stage.peek().scene.status?.id;
  // The clock ran on while this was on its way. Going back would make the devices jump.
  const ahead = (time.peek() - scene.now) / (snapshot.peek()?.fleet.speedup ?? 1);
  const smooth = before === scene.status?.id && !snapshot.peek()?.fleet.clock_stopped && ahead < 2;
  batch(() => {
    const mode = file?.mission ? "preview" : "live";
    stage.value = { mode, outline, scene, world, newZones: file && !file.mission };
    time.value = smooth ? Math.max(time.peek(), scene.now) : scene.now;
    if (before !== scene.status?.id) choice.value = null;
    if (file) sketch.value = null;
  });
  document.title = scene.status ? `${titleOf(scene.status)} · Covey` : "Covey";
}

function leaveMission() {
  void missionId.value;
  [filter.value, query.value] = [null, ""];
}

function tick() {
  const last = snapshot.peek();
  if (!last || last.fleet.clock_stopped || trouble.peek() || preview.peek()?.mission) return;
  const passed = ((performance.now() - last.received) / 1000) * last.fleet.speedup;
  const moving = last.scene.devices.some(({ legs }) => legs.some((leg) => leg.state === "open"));
  if (moving || last.scene.status?.ended_at === null) {
    time.value = Math.max(time.peek(), last.scene.now + passed);
  }
}

let asking = false;

function askAboutTask() {
  const { mode, outline, scene } = stage.value;
  const task = outline.tasks[chosenTask.value ?? -1]?.id;
  if (task === undefined || mode !== "live" || !scene.status) {
    taskNews.value = null;
    return;
  }
  if (asking && taskNews.peek()?.id === task) return;
  asking = true;
  const fields = new URLSearchParams({ mission: scene.status.id, task });
  read<TaskNews>(ownPath(`task?${fields}`))
    // The feed reports an outage, and the scene still has the plainer reasons.
    .catch(() => null)
    .then((news) => {
      asking = false;
      if (stage.peek().outline.tasks[chosenTask.peek() ?? -1]?.id === task) taskNews.value = news;
    });
}
