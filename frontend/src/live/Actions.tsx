import { useSignal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import type { Status } from "../model/scene";
import { isDropped, type Phase } from "../model/tasks";
import { capital, titleOf } from "../model/words";
import { stage } from "../state";
import { messageOf, ownPath, posting, request } from "./api";
import { refresh } from "./feed";

interface Action {
  name: string;
  change: { mission: string; task?: string; action: string };
  /** Asked first, for what can't be undone by another button. */
  question?: { title: string; text: string };
}

export function MissionActions({ status }: { status: Status }) {
  const action = (name: string, action: string): Action => ({
    name,
    change: { mission: status.id, action },
  });
  const text = "Its open tasks are cancelled and their devices stop. This can't be undone.";
  const actions = [
    status.state === "paused" ? action("Resume", "resume") : action("Pause", "pause"),
    ...(status.open ? [action("Close", "close")] : []),
    {
      ...action("Cancel mission", "cancel"),
      question: { title: `Cancel ${titleOf(status)}?`, text },
    },
  ];
  return <Buttons actions={status.ended_at ? [] : actions} />;
}

export function TaskActions({ id, phase }: { id: string; phase: Phase }) {
  const { status } = stage.value.scene;
  if (!status || status.state === "cancelled" || phase === "completed") return null;
  const change = { mission: status.id, task: id };
  const text = "The tasks that depend on it are skipped. Retrying it brings them back.";
  const action = isDropped(phase)
    ? { name: "Retry task", change: { ...change, action: "retry" } }
    : {
        name: "Cancel task",
        change: { ...change, action: "cancel" },
        question: { title: `Cancel ${id}?`, text },
      };
  return <Buttons actions={[action]} />;
}

/** A refusal appears beside the button that caused it. */
function Buttons({ actions }: { actions: Action[] }) {
  const asking = useSignal<Action | null>(null);
  const refusal = useSignal("");
  const busy = useSignal(false);
  const perform = async ({ change }: Action) => {
    if (busy.value) return;
    [busy.value, refusal.value] = [true, ""];
    try {
      await request(ownPath("change"), posting(JSON.stringify(change)));
    } catch (error) {
      refusal.value = `${capital(messageOf(error))}.`;
    }
    busy.value = false;
    refresh();
  };
  const onAnswer = (confirmed: boolean) => {
    if (confirmed && asking.value) void perform(asking.value);
    asking.value = null;
  };
  return (
    <div class="buttons">
      {actions.map((action, i) => (
        <button
          key={i}
          type="button"
          aria-busy={busy.value}
          onClick={() => {
            if (action.question) asking.value = action;
            else void perform(action);
          }}
        >
          {action.name}
        </button>
      ))}
      {refusal.value && (
        <p class="alarm" role="alert">
          {refusal.value}
        </p>
      )}
      {asking.value && <Confirm action={asking.value} onAnswer={onAnswer} />}
    </div>
  );
}

function Confirm({ action, onAnswer }: { action: Action; onAnswer: (yes: boolean) => void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog
      ref={dialog}
      class="card"
      aria-label={action.question?.title}
      onClose={() => onAnswer(dialog.current?.returnValue === "yes")}
    >
      <h1>{action.question?.title}</h1>
      <p>{action.question?.text}</p>
      <div class="buttons">
        <button type="button" onClick={() => dialog.current?.close()}>
          Keep it
        </button>
        <button type="button" class="danger" onClick={() => dialog.current?.close("yes")}>
          {action.name}
        </button>
      </div>
    </dialog>
  );
}
