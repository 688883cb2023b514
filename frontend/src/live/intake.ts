// From a dropped file, through a preview, to a submitted mission.
import { batch, computed, signal } from "@preact/signals";
import type { Outline, Scene } from "../model/scene";
import { pinned } from "./address";
import { apiPath, Failure, type Fault, messageOf, ownPath, posting, read } from "./api";
import { warnings } from "./changes";

const MOST_BYTES = 20 * 1024 * 1024;

interface Preview {
  /** JSON, kept as text so that no number in a payload is rounded. */
  mission: string;
  notes: string[];
  outline: Outline;
  scene: Scene;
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
    const upload = { file: await encode(file), template: template && (await encode(template)) };
    const body = posting(JSON.stringify({ ...upload, options }));
    const answer = await read<Preview | { faults: Fault[] }>(ownPath("preview"), body);
    outcome = "faults" in answer ? answer : { preview: answer };
  } catch (error) {
    outcome = { faults: faultsOf(error) };
  }
  if (draft.value?.idempotencyKey === idempotencyKey) draft.value = { ...opened, ...outcome };
}

export async function submit() {
  const current = draft.value;
  if (!current?.preview || current.busy) return;
  draft.value = { ...current, busy: true, faults: undefined };
  try {
    const body = posting(current.preview.mission, { "Idempotency-Key": current.idempotencyKey });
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
