import { type Draft, openFile } from "./intake";

// Errors and notes name the command line's options, so each field shows its own.
const TEXTS = [
  ["crs", "Coordinate system", "EPSG:27700"],
  ["sheet", "Sheet or layer", "Sites"],
  ["encoding", "Code page", "cp1250"],
  ["time_zone", "Time zone", "Europe/Zurich"],
] as const;

export function ReadOptionsForm({ draft, open }: { draft: Draft; open?: boolean }) {
  const { file, template, options } = draft;
  function readAgain(event: SubmitEvent) {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    const text = (name: string) => `${form.get(name) ?? ""}`.trim();
    void openFile(file, template, {
      ...Object.fromEntries(TEXTS.map(([name]) => [name, text(name) || undefined])),
      columns: columnsIn(text("columns")),
      hours_per_day: text("hours_per_day") ? Number(text("hours_per_day")) : undefined,
      skip_bad_rows: form.has("skip_bad_rows"),
    });
  }
  return (
    <details class="read-options" open={open} key={draft.idempotencyKey}>
      <summary>How to read the file</summary>
      <form onSubmit={readAgain}>
        {TEXTS.map(([name, label, example]) => (
          <label class="field" key={name}>
            <Caption label={label} flag={name.replace("_", "-")} />
            <input name={name} defaultValue={options[name]} placeholder={`Such as ${example}`} />
          </label>
        ))}
        <label class="field">
          <Caption label="Working day" flag="hours-per-day" />
          <input
            name="hours_per_day"
            type="number"
            min="0"
            max="24"
            step="any"
            defaultValue={options.hours_per_day?.toString()}
          />
        </label>
        <label class="field wide">
          <Caption label="Columns, one a line" flag="column" />
          <textarea
            name="columns"
            rows={2}
            defaultValue={options.columns?.join("\n")}
            placeholder="Such as duration=Minutes"
          />
        </label>
        <div class="buttons wide">
          <label class="buttons spring">
            <input name="skip_bad_rows" type="checkbox" defaultChecked={options.skip_bad_rows} />
            <Caption label="Leave out bad rows" flag="skip-bad-rows" />
          </label>
          <button type="submit">Read again</button>
        </div>
      </form>
    </details>
  );
}

function Caption({ label, flag }: { label: string; flag: string }) {
  return (
    <span>
      {label} <span class="muted">--{flag}</span>
    </span>
  );
}

/** Also as they are pasted from an error: --column "lon=X" --column "lat=Y". */
function columnsIn(text: string) {
  return text
    .split(/\n|--column /)
    .map((pair) => pair.trim().replace(/^(["'])(.*)\1$/, "$2"))
    .filter(Boolean);
}
