import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { capital, count } from "../model/words";
import { Notice, Prose } from "../views/Frame";
import { Icon } from "../views/Icons";

import type { Fault } from "./api";
import { type Draft, discard, openFile, setWorld, submit } from "./intake";
import { ReadOptionsForm } from "./ReadOptions";
import { mayChange, session } from "./session";

const MOST_FAULTS = 20;

export function FileButton(props: {
  primary?: boolean;
  /** Files of airspace have all sorts of suffixes. */
  anySuffix?: boolean;
  onFile?: (file: File) => void;
  children: ComponentChildren;
}) {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <button
        type="button"
        class={props.primary ? "primary" : ""}
        onClick={() => input.current?.click()}
      >
        <Icon name="upload" />
        {props.children}
      </button>
      <input
        ref={input}
        type="file"
        hidden
        accept={props.anySuffix ? undefined : session.value?.suffixes.join()}
        onChange={({ currentTarget: field }) => {
          if (field.files?.[0]) (props.onFile ?? openFile)(field.files[0]);
          // So that the same file, once mended, counts as a change.
          field.value = "";
        }}
      />
    </>
  );
}

/** The whole page takes a dropped file. */
export function DropTarget() {
  const depth = useSignal(0);
  useEffect(() => {
    const listen = new AbortController();
    for (const [type, step] of Object.entries({
      dragenter: 1,
      dragover: 0,
      dragleave: -1,
      drop: 0,
    })) {
      const onDrag = (event: Event) => {
        const { dataTransfer } = event as DragEvent;
        if (!dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        depth.value = type === "drop" ? 0 : Math.max(0, depth.value + step);
        if (type === "drop" && dataTransfer.files[0]) void openFile(dataTransfer.files[0]);
      };
      addEventListener(type, onDrag, { signal: listen.signal });
    }
    return () => listen.abort();
  }, []);
  return depth.value ? (
    <div class="drop-target">Drop a mission or a file of zones to preview it</div>
  ) : null;
}

export function PreviewHeading({ draft }: { draft: Draft }) {
  const main = useRef<HTMLButtonElement>(null);
  useEffect(() => main.current?.focus(), [draft.preview]);
  const { mission, changes = [], notes = [] } = draft.preview ?? {};
  // A mission is submitted only once the fleet has its world.
  const [name, act] = changes.length ? ["Set the world", setWorld] : ["Submit mission", submit];
  return (
    <>
      <div class="heading">
        <h1>{draft.file.name}</h1>
        <span class="badge paused">Preview</span>
        <span class="muted spring">
          {mission
            ? "A rough estimate for the fleet as it is now. Nothing has been submitted."
            : "Nothing has been changed."}
          {!mayChange.value && " This key is read-only, and can't submit it."}
        </span>
        <OtherReadings
          draft={draft}
          asSites={notes.some((note) => /template/.test(note))}
          asZones={notes.some((note) => /polygon|geofence/.test(note))}
        />
        <button type="button" onClick={discard}>
          Discard
        </button>
        {mayChange.value && (mission || changes.length > 0) && (
          <button type="button" class="primary" ref={main} disabled={draft.busy} onClick={act}>
            {name}
          </button>
        )}
      </div>
      {draft.faults && (
        <Notice kind="error">
          <b>That wasn't accepted.</b>
          <Faults faults={draft.faults} />
        </Notice>
      )}
      {changes.length > 0 && (
        <Notice kind="warning">
          <b>The fleet lacks this file's world, which is shown here.</b> Setting it{" "}
          {new Intl.ListFormat("en").format(changes)}, for all of the fleet's missions.
        </Notice>
      )}
      {notes.map((note) => (
        <Notice key={note}>
          <Prose text={note.startsWith(draft.file.name) ? note : capital(note)} />
        </Notice>
      ))}
      <ReadOptionsForm draft={draft} />
    </>
  );
}

/** A file that is being read, or that can't be used. */
export function Reading({ draft }: { draft: Draft }) {
  const { file, template, faults, faultCount } = draft;
  const takesTemplate = faults?.some(({ cause }) => template || /template/.test(cause));
  return (
    <section class="card sheet" aria-label="Mission file">
      <h1>{faults ? `${file.name} can't be used yet` : `Reading ${file.name}…`}</h1>
      {faults && (
        <Notice kind="error">
          <Faults faults={faults} total={faultCount} />
        </Notice>
      )}
      {takesTemplate && (
        <p class="muted">A list of sites needs a template, which says what to do at each.</p>
      )}
      {faults && (
        <ReadOptionsForm
          draft={draft}
          open={faults.some(({ cause }) => / \(?--[a-z]/.test(cause))}
        />
      )}
      <div class="buttons">
        {faults && <FileButton primary>Choose a file again</FileButton>}
        {faults && <OtherReadings draft={draft} asSites={takesTemplate} asZones />}
        <button type="button" onClick={discard}>
          Discard
        </button>
      </div>
    </section>
  );
}

/** What a map shows may be tasks, sites for a template, or zones. */
function OtherReadings(props: { draft: Draft; asSites?: boolean; asZones: boolean }) {
  const { file, template, options } = props.draft;
  if (options.as_world) return null;
  return (
    <>
      {props.asSites && (
        <FileButton onFile={(chosen) => openFile(file, chosen, options)}>
          {template ? "Choose another template" : "Add a template"}
        </FileButton>
      )}
      {props.asZones && !template && (
        <button
          type="button"
          onClick={() => openFile(file, undefined, { ...options, as_world: {} })}
        >
          Read it as no-fly zones
        </button>
      )}
    </>
  );
}

function Faults({ faults, total = faults.length }: { faults: Fault[]; total?: number }) {
  return (
    <ul class="faults">
      {faults.slice(0, MOST_FAULTS).map(({ place, cause }, i) => (
        <li key={i}>
          {place && <b>{place}: </b>}
          <Prose text={place ? cause : capital(cause)} />
        </li>
      ))}
      {total > MOST_FAULTS && <li>And {count(total - MOST_FAULTS)} more.</li>}
    </ul>
  );
}
