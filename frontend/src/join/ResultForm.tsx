import { useSignal } from "@preact/signals";
import { edit, finish, resultOf } from "./duty";
import { LONGEST_NOTE, scaled } from "./photo";
import { Problem } from "./Screen";
import type { Assignment } from "./saved";

export function ResultForm({ assignment, submit }: { assignment: Assignment; submit: string }) {
  const { note, number, photo } = assignment.draft;
  const [scaling, problem] = [useSignal(false), useSignal("")];
  const choose = async (input: HTMLInputElement) => {
    const file = input.files?.[0];
    if (!file) return;
    [scaling.value, problem.value] = [true, ""];
    try {
      edit(assignment, { photo: await scaled(file) });
    } catch {
      problem.value = "This browser can't read that file as a photo. Try a JPEG or a PNG.";
    }
    [scaling.value, input.value] = [false, ""];
  };
  const onSubmit = (event: SubmitEvent) => {
    event.preventDefault();
    if (!scaling.value) finish(assignment);
  };
  return (
    <form class="card" aria-label="Your result" onSubmit={onSubmit}>
      <h2>Your result</h2>
      <label class="field">
        Note
        <textarea
          rows={3}
          dir="auto"
          maxLength={LONGEST_NOTE}
          value={note}
          onInput={(event) => edit(assignment, { note: event.currentTarget.value })}
        />
      </label>
      <label class="field">
        Number
        <input
          type="number"
          step="any"
          // Not `value`: half a number, such as "-", reads as "", which would be written back.
          defaultValue={number}
          // A keyboard's Go key would send the result before the photo is taken.
          onKeyDown={(event) => event.key === "Enter" && event.preventDefault()}
          onInput={(event) => edit(assignment, { number: event.currentTarget.value })}
        />
      </label>
      <div role="status" class="notices">
        {photo && <img class="photo" src={photo} alt="What you have photographed" />}
      </div>
      <div class="row">
        <label class="button">
          {photo ? "Replace photo" : "Add a photo"}
          <input type="file" accept="image/*" onChange={(event) => choose(event.currentTarget)} />
        </label>
        {photo && (
          <button type="button" onClick={() => edit(assignment, { photo: "" })}>
            Remove photo
          </button>
        )}
      </div>
      <Problem text={problem.value} />
      <p class="hint">
        Give what the task asks for. The organiser sees it, and so does whoever builds on this task.
      </p>
      <button
        type="submit"
        class="primary"
        aria-busy={scaling}
        // The second half of a double tap on Start, which was in the same place.
        onClick={(event) =>
          event.detail > 1 && !resultOf(assignment.draft) && event.preventDefault()
        }
      >
        {submit}
      </button>
    </form>
  );
}
