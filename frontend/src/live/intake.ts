// From a dropped file, through a preview, to a submitted mission.
import { batch, computed, signal } from "@preact/signals";
import type { Outline, Scene, Space } from "../model/scene";
import type { World } from "../model/world";
import { pinned } from "./address";
import { apiPath, Failure, type Fault, messageOf, ownPath, posting, read, request } from "./api";
import { warnings } from "./changes";
import { refresh } from "./feed";

const MOST_BYTES = 20 * 1024 * 1024;

interface Preview {
  /** None for a file of zones. `body` is JSON, kept as text so that no number in it is rounded. */
  mission?: { body: string; outline: Outline; scene: Scene };
  notes: string[];
  /** The fleet's world with the file's added, if that changes it, and what the changes are. */
  world?: World;
  changes?: string[];
  /** The edition of the fleet's world that they were added to. */
  based_on?: number;
  space?: Space;
}

/** How to read a file, as the command line's options of the same names say. */
export interface ReadOptions {
  columns?: string[];
  sheet?: string;
  encoding?: string;
  crs?: string;
  skip_bad_rows?: boolean;
  time_zone?: string;
  hours_per_day?: number;
  /** As zones or a world, and not as a mission. */
  as_world?: { flying_height?: string; ground_elevation?: string; zone_margin?: string };
}

export interface Draft {
  file: File;
  template?: File;
  options: ReadOptions;
  /** The same for each try, so that a second try after a lost answer submits nothing twice. */
  idempotencyKey: string;
  busy?: boolean;
  preview?: Preview;
  faults?: Fault[];
  /** Of all faults, where only the first few were sent. */
  faultCount?: number;
}

export const draft = signal<Draft | null>(null);
export const preview = computed(() => draft.value?.preview);

export function discard() {
  draft.value = null;
}

export async function openFile(file: File, template?: File, options: ReadOptions = {}) {
  const idempotencyKey = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const opened = { file, template, options, idempotencyKey };
  draft.value = { ...opened, busy: true };
  let outcome: Partial<Draft>;
  try {
    const body = await uploadOf(opened);
    const answer = await read<Preview | { faults: Fault[] }>(ownPath("preview"), body);
    outcome = "faults" in answer ? answer : { preview: answer };
    if (outcome.preview && !outcome.preview.mission) outcome.options = { as_world: {}, ...options };
  } catch (error) {
    outcome = { faults: faultsOf(error) };
  }
  if (draft.value?.idempotencyKey === idempotencyKey) draft.value = { ...opened, ...outcome };
}

/** Sends the file again, so that its networks never have to come to the page. */
export async function setWorld() {
  const current = draft.value;
  if (current?.preview?.based_on === undefined || current.busy) return;
  const { file, template, options, preview } = current;
  draft.value = { ...current, busy: true, faults: undefined };
  let faults: Fault[] | undefined;
  try {
    await request(ownPath(`world-file?edition=${preview.based_on}`), await uploadOf(current));
  } catch (error) {
    faults = faultsOf(error);
  }
  refresh();
  if (draft.value?.idempotencyKey !== current.idempotencyKey) return;
  if (!faults && !preview.mission) return discard();
  // What the file would change is different now, also if someone else was first.
  await openFile(file, template, options);
  if (faults && draft.value?.preview) draft.value = { ...draft.value, faults };
}

export async function submit() {
  const current = draft.value;
  if (!current?.preview?.mission || current.busy) return;
  draft.value = { ...current, busy: true, faults: undefined };
  try {
    const body = posting(current.preview.mission.body, {
      "Idempotency-Key": current.idempotencyKey,
    });
    const answer = await read<{ id: string; warnings?: string[] }>(apiPath("missions"), body);
    batch(() => {
      pinned.value = answer.id;
      warnings.value = answer.warnings ?? [];
      discard();
    });
  } catch (error) {
    draft.value = { ...current, faults: faultsOf(error) };
  }
}

function faultsOf(error: unknown): Fault[] {
  const faults = error instanceof Failure ? error.faults : [];
  return faults.length ? faults : [{ place: "", cause: messageOf(error) }];
}

async function uploadOf({ file, template, options }: Draft) {
  const files = { file: await encode(file), template: template && (await encode(template)) };
  const { as_world, ...others } = options;
  return posting(JSON.stringify({ ...files, as_world, options: others }));
}

function encode(file: File) {
  return new Promise<{ name: string; content: string }>((resolve, reject) => {
    if (file.size > MOST_BYTES) {
      throw new Failure(
        413,
        "the page takes files of up to 20 MB; `covey submit` takes larger ones",
      );
    }
    const reader = new FileReader();
    reader.onerror = () => reject(new Failure(0, "the file can't be read; is it a folder?"));
    reader.onload = () =>
      resolve({ name: file.name, content: `${reader.result}`.split(",")[1] ?? "" });
    reader.readAsDataURL(file);
  });
}
