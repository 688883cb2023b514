// What devices and people have reported in a mission, and the same as a file.
import { useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import { clock, sentence } from "../model/words";
import { stage } from "../state";
import { ResultView } from "../views/ResultView";
import { messageOf, ownPath, read, request } from "./api";
import { DialogButton, Refusal } from "./Controls";

interface Page {
  items: { task: string; device: string | null; finish: number; result: unknown }[];
  next: string | null;
}

const AT_ONCE = 12;
const FORMATS = { csv: "CSV", geojson: "GeoJSON", zip: "ZIP with photos" };

export function Results({ mission }: { mission: string }) {
  return (
    <DialogButton name="Results" title="Results" look="results">
      <Gallery mission={mission} />
    </DialogButton>
  );
}

function Gallery(props: { mission: string }) {
  // It keeps to the mission that it was opened for, even if the page moves on to a newer one.
  const mission = useSignal(props.mission).value;
  const shown = useSignal<Page | null>(null);
  const [busy, refusal] = [useSignal(""), useSignal("")];
  const perform = async (what: string, work: () => Promise<void>) => {
    if (busy.value) return;
    [busy.value, refusal.value] = [what, ""];
    await work().catch((error) => {
      refusal.value = sentence(messageOf(error));
    });
    busy.value = "";
  };
  const more = () =>
    perform("more", async () => {
      const { items = [], next } = shown.value ?? {};
      const query = new URLSearchParams({ mission, limit: String(AT_ONCE), after: next ?? "" });
      const page = await read<Page>(ownPath(`results?${query}`));
      shown.value = { items: [...items, ...page.items], next: page.next };
    });
  useEffect(() => void more(), []);
  const formats = Object.entries(FORMATS).filter(
    ([format]) => format !== "geojson" || stage.value.scene.space !== "plane",
  );
  return (
    <>
      <div class="buttons">
        <span class="muted">Download</span>
        {formats.map(([format, name]) => (
          <button
            key={format}
            type="button"
            aria-busy={busy.value === format}
            onClick={() => perform(format, () => download(mission, format))}
          >
            {name}
          </button>
        ))}
      </div>
      <Refusal text={refusal.value} />
      {shown.value?.items.length === 0 && <p class="muted">No task has a result yet.</p>}
      <ul class="gallery" aria-label="Results">
        {shown.value?.items.map(({ task, device, finish, result }) => (
          <li key={task}>
            <h2 dir="auto">{task}</h2>
            <p class="muted small">
              <bdi>{device ?? "Marked as done"}</bdi> at <time>{clock(finish)}</time>
            </p>
            <ResultView result={result} />
          </li>
        ))}
      </ul>
      {shown.value?.next && (
        <button type="button" class="link" aria-busy={busy.value === "more"} onClick={more}>
          Show earlier results
        </button>
      )}
    </>
  );
}

/** Fetched here, since a plain link can't carry the key. */
async function download(mission: string, format: string) {
  const answer = await request(ownPath(`task-results?${new URLSearchParams({ mission, format })}`));
  const href = URL.createObjectURL(await answer.blob());
  const link = document.createElement("a");
  Object.assign(link, { href, download: `${mission}-results.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
