import { type Draft, openFile } from "./intake";

// Errors and notes name the command line's options, so each field shows its own.
const FOR_ANY_FILE = [
  ["crs", "Coordinate system", "EPSG:27700"],
  ["encoding", "Code page", "cp1250"],
] as const;
const FOR_A_MISSION = [
  ["sheet", "Sheet or layer", "Sites"],
  ["time_zone", "Time zone", "Europe/Zurich"],
] as const;
const FOR_ZONES = [
  ["flying_height", "Flying height", "120 m"],
  ["ground_elevation", "Ground above the sea", "400-900 m"],
  ["zone_margin", "Margin", "50 m"],
] as const;

export function ReadOptionsForm({ draft, open }: { draft: Draft; open?: boolean }) {
  const { file, template, options } = draft;
  const { as_world } = options;
  const texts = [...(as_world ? FOR_ZONES : FOR_A_MISSION), ...FOR_ANY_FILE];
  const given = { ...options, ...as_world };
  function readAgain(event: SubmitEvent) {
    event.preventDefault();
    const form = new FormData(event.currentTarget as HTMLFormElement);
    const text = (name: string) => `${form.get(name) ?? ""}`.trim();
    const filled = (fields: readonly (readonly [string, ...string[]])[]) =>
      Object.fromEntries(fields.map(([name]) => [name, text(name) || undefined]));
    void openFile(file, template, {
      ...filled([...FOR_A_MISSION, ...FOR_ANY_FILE]),
      as_world: as_world && filled(FOR_ZONES),
      columns: columnsIn(text("columns")),
      hours_per_day: text("hours_per_day") ? Number(text("hours_per_day")) : undefined,
      skip_bad_rows: form.has("skip_bad_rows"),
    });
  }
  return (
    <details class="read-options" open={open} key={draft.idempotencyKey}>
      <summary>How to read the file</summary>
      <form onSubmit={readAgain}>
        {texts.map(([name, label, example]) => (
          <label class="field" key={name}>
            <Caption label={label} flag={name.replace("_", "-")} />
            <input name={name} defaultValue={given[name]} placeholder={`Such as ${example}`} />
          </label>
        ))}
        <label class="field" hidden={Boolean(as_world)}>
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
        <label class="field wide" hidden={Boolean(as_world)}>
          <Caption label="Columns, one a line" flag="column" />
          <textarea
            name="columns"
            rows={2}
            defaultValue={options.columns?.join("\n")}
            placeholder="Such as duration=Minutes"
          />
        </label>
        <div class="buttons wide">
          <label class="buttons spring" hidden={Boolean(as_world)}>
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
