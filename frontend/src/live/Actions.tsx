// What an operator can do to the fleet, a device, a mission and a task.
import { useSignal } from "@preact/signals";
import type { Device, Status } from "../model/scene";
import { isDropped, type Phase } from "../model/tasks";
import { titleOf } from "../model/words";
import { stage } from "../state";
import { fleet } from "./address";
import { type Action, Buttons, Field, FormButton } from "./Controls";
import { snapshot } from "./feed";
import { TaskForm } from "./TaskForm";

export function RecallFleet() {
  const question = {
    title: `Recall every device of ${fleet.value}?`,
    text: "They break off their work and go home. No device gets work until you release it.",
    no: "Keep flying",
  };
  const change = { action: "recall" };
  return <Buttons actions={[{ name: "Recall fleet", route: "devices", change, question }]} />;
}

export function ReleaseFleet() {
  const question = {
    title: `Release every device of ${fleet.value}?`,
    text: "All go back to work, including those that were grounded one by one.",
    no: "Keep them grounded",
  };
  const change = { action: "release" };
  return <Buttons actions={[{ name: "Release fleet", route: "devices", change, question }]} />;
}

export function ResetLearning() {
  const question = {
    title: `Forget what ${fleet.value} has learned?`,
    text: "The fleet goes by the estimates again. This can't be undone.",
  };
  const action: Action = { name: "Reset learning", route: "reset-learning", change: {}, question };
  return <Buttons actions={[action]} />;
}

export function DeviceActions({ device }: { device: Device }) {
  const { id, grounded, rested_until } = device;
  const action = (name: string, hint: string): Action => ({
    name,
    hint,
    route: "devices",
    change: { device: id, action: name.toLowerCase() },
  });
  const text = "It breaks off its work, goes home, and stays grounded until you release it.";
  const recall = {
    ...action("Recall", text),
    question: { title: `Recall ${id}?`, text, no: "Keep flying" },
  };
  // A release also forgets a measured battery.
  const alerts = snapshot.value?.alerts?.items ?? [];
  const weak = alerts.some((it) => it.device === id && it.kind === "weak_battery");
  const held = grounded || rested_until !== undefined || weak;
  const actions = [
    ...(grounded ? [] : [action("Ground", "No new work after its present task")]),
    ...(grounded === "recalled" ? [] : [recall]),
    ...(held ? [action("Release", "Back to work")] : []),
  ];
  return <Buttons actions={actions} />;
}

export function MissionActions({ status }: { status: Status }) {
  if (status.ended_at) return null;
  const subject = { mission: status.id };
  const action = (name: string, action: string) => ({ name, change: { ...subject, action } });
  const text = "Its open tasks are cancelled and their devices stop. This can't be undone.";
  const actions = [
    status.state === "paused" ? action("Resume", "resume") : action("Pause", "pause"),
    ...(status.open ? [action("Close", "close")] : []),
    {
      ...action("Cancel mission", "cancel"),
      question: { title: `Cancel ${titleOf(status)}?`, text },
    },
  ];
  const initial = { priority: `${status.priority}`, name: status.name ?? "" };
  return (
    <Buttons actions={actions}>
      <FormButton
        name="Edit mission"
        title={`Edit ${titleOf(status)}`}
        submit="Save"
        route="edit"
        subject={subject}
      >
        <Field label="Priority" name="priority" initial={initial} />
        <p class="muted small">A mission with a higher number gets free devices first.</p>
        <Field label="Name" name="name" initial={initial} />
      </FormButton>
    </Buttons>
  );
}

export function TaskActions({ id, phase }: { id: string; phase: Phase }) {
  const editing = useSignal(false);
  const { status } = stage.value.scene;
  if (!status || status.state === "cancelled" || phase === "completed") return null;
  const subject = { mission: status.id, task: id };
  const toggle = () => {
    editing.value = !editing.value;
  };
  if (editing.value) return <TaskForm subject={subject} onDone={toggle} />;

  const action = (name: string, action: string) => ({ name, change: { ...subject, action } });
  const text = "The tasks that depend on it are skipped. Retrying it brings them back.";
  const reassign = { ...action("Reassign", "reassign"), hint: "Take it from its device" };
  const actions = [
    ...(phase === "assigned" || phase === "running" ? [reassign] : []),
    isDropped(phase)
      ? action("Retry task", "retry")
      : { ...action("Cancel task", "cancel"), question: { title: `Cancel ${id}?`, text } },
  ];
  return (
    <Buttons actions={actions}>
      {phase !== "running" && (
        <button type="button" title="Change, move or pin it" onClick={toggle}>
          Edit task
        </button>
      )}
      <FormButton
        name="Mark as done"
        title={`Mark ${id} as done?`}
        submit="Mark as done"
        route="complete"
        subject={subject}
      >
        <p>It counts as completed, and a device that has it stops. This can't be undone.</p>
        <Field label="Result as JSON, if any" name="result" example='{"cracks": 0}' lines={3} />
      </FormButton>
    </Buttons>
  );
}
