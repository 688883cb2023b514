// Buttons, dialogs and forms that change something. A refusal appears where it was caused.
import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { IconButton } from "../views/Icons";
import { type Route, useChange } from "./changes";

export interface Action {
  name: string;
  hint?: string;
  route?: Route;
  change: object;
  /** Asked first, for what can't be undone by another button. */
  question?: { title: string; text: string; no?: string };
}

/** `children` are further buttons, which come first. */
export function Buttons(props: { actions: Action[]; children?: ComponentChildren }) {
  const asking = useSignal<Action | null>(null);
  const { send, busy, refusal } = useChange();
  const perform = ({ route = "change", change }: Action) => void send(route, change);
  const close = () => {
    asking.value = null;
  };
  const asked = asking.value;
  return (
    <div class="buttons">
      {props.children}
      {props.actions.map((action, i) => (
        <button
          key={i}
          type="button"
          title={action.hint}
          aria-busy={busy}
          onClick={() => {
            if (action.question) asking.value = action;
            else perform(action);
          }}
        >
          {action.name}
        </button>
      ))}
      <Refusal text={refusal} />
      {asked?.question && (
        <Dialog title={asked.question.title} onClose={close}>
          <p>{asked.question.text}</p>
          <div class="buttons">
            <button type="button" onClick={close}>
              {asked.question.no ?? "Keep it"}
            </button>
            <button
              type="button"
              class="danger"
              onClick={() => {
                perform(asked);
                close();
              }}
            >
              {asked.name}
            </button>
          </div>
        </Dialog>
      )}
    </div>
  );
}

export function Refusal({ text }: { text: string }) {
  return text ? (
    <p class="alarm" role="alert">
      {text}
    </p>
  ) : null;
}

interface DialogProps {
  title: string;
  /** A class, for a dialog that has no buttons of its own to end it. */
  look?: string;
  children: ComponentChildren;
}

/** A button that opens a dialog. What is in it lives only while it is open. */
export function DialogButton({ name, ...dialog }: DialogProps & { name: string }) {
  const open = useSignal(false);
  const show = (value: boolean) => () => {
    open.value = value;
  };
  return (
    <>
      <button type="button" onClick={show(true)}>
        {name}
      </button>
      {open.value && <Dialog {...dialog} onClose={show(false)} />}
    </>
  );
}

function Dialog({ title, look = "", onClose, children }: DialogProps & { onClose: () => void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => {
    const element = dialog.current;
    element?.showModal();
    // Closing it, unlike removing it, gives the focus back to the button that opened it.
    return () => element?.close();
  }, []);
  return (
    <dialog ref={dialog} class={`card ${look}`} aria-label={title} onClose={onClose}>
      <div class="title">
        <h1>{title}</h1>
        {look && <IconButton icon="close" label="Close" onClick={() => dialog.current?.close()} />}
      </div>
      {children}
    </dialog>
  );
}

export type Texts = Record<string, string>;

interface FormProps {
  name: string;
  submit: string;
  route: Route;
  subject: object;
  /** Sends every field, and not only those that were changed. */
  whole?: boolean;
  onDone: () => void;
  children: ComponentChildren;
}

/** The planner reads the fields' texts, just as the command line reads its options. */
export function Form({ name, submit, route, subject, whole, onDone, children }: FormProps) {
  const { send, busy, refusal } = useChange();
  const [form, first] = [useRef<HTMLFormElement>(null), useRef<FormData>()];
  const contents = () => new FormData(form.current ?? undefined);
  useLayoutEffect(() => {
    first.current = contents();
  }, []);
  const onSubmit = async (event: SubmitEvent) => {
    event.preventDefault();
    // Only what was changed here is sent, so that no one else's edit is undone.
    const changed = [...contents()].filter(([field, text]) => text !== first.current?.get(field));
    const needless = route === "edit" && !changed.length;
    const texts = Object.fromEntries(whole ? contents() : changed);
    if (needless || (await send(route, { ...subject, texts }))) onDone();
  };
  return (
    <form ref={form} class="form" aria-label={name} onSubmit={onSubmit}>
      {children}
      <footer>
        <Refusal text={refusal} />
        <div class="buttons">
          <button type="button" onClick={onDone}>
            Discard
          </button>
          <button type="submit" class="primary" aria-busy={busy}>
            {submit}
          </button>
        </div>
      </footer>
    </form>
  );
}

/** A button that opens a form in a dialog. */
export function FormButton(props: { title: string } & Omit<FormProps, "onDone">) {
  // The form keeps to what it was opened with, whatever later snapshots say.
  const opened = useSignal<typeof props | null>(null);
  const close = () => {
    opened.value = null;
  };
  return (
    <>
      <button
        type="button"
        onClick={() => {
          opened.value = props;
        }}
      >
        {props.name}
      </button>
      {opened.value && (
        <Dialog title={opened.value.title} onClose={close}>
          <Form {...opened.value} onDone={close} />
        </Dialog>
      )}
    </>
  );
}

interface FieldProps {
  label: string;
  name: string;
  initial?: Texts;
  example?: string;
  lines?: number;
  half?: boolean;
}

export function Field({ label, name, initial, example, lines, half }: FieldProps) {
  const shared = { name, defaultValue: initial?.[name], placeholder: example, autocomplete: "off" };
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: either branch is a control
    <label class={`field ${half ? "half" : ""}`}>
      {label}
      {lines ? <textarea rows={lines} {...shared} /> : <input {...shared} />}
    </label>
  );
}
