import { useSignalEffect } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { count } from "../model/words";
import { choice, chosenTask, missionId, outline, stage } from "../state";
import { type DeviceControls, DeviceDetail, DeviceList } from "./Devices";
import { TaskDetail, type TaskDetailProps } from "./TaskDetail";
import { shownTab, TaskList, tab } from "./TaskList";

export type SidebarProps = Omit<TaskDetailProps, "task"> & { DeviceActions?: DeviceControls };

/** Lists to choose from, also without a pointer, and all about what was chosen. */
export function Sidebar({ DeviceActions, ...props }: SidebarProps) {
  const self = useRef<HTMLElement>(null);
  useEffect(() => {
    const onKey = (event: KeyboardEvent) => {
      if (document.querySelector("dialog[open]")) return;
      if (event.key === "Escape") choice.value = null;
      if (
        event.key === "/" &&
        !(event.target as Element).matches("input[type=search], select, .form *")
      ) {
        event.preventDefault();
        tab.value = "Tasks";
        self.current?.querySelector("input")?.focus();
      }
    };
    addEventListener("keydown", onKey, true);
    return () => removeEventListener("keydown", onKey, true);
  }, []);
  useSignalEffect(() => {
    if (choice.value) self.current?.querySelector(".detail")?.scrollTo(0, 0);
  });

  const sizes = { Tasks: outline.value.tasks.length, Devices: stage.value.scene.devices.length };
  const chosen = choice.value;
  return (
    <aside class={`card sidebar ${chosen ? "chosen" : ""}`} ref={self}>
      <header>
        {(["Tasks", "Devices"] as const).map((name) => (
          <button
            key={name}
            type="button"
            class="tab"
            hidden={name === "Tasks" && missionId.value === undefined}
            aria-pressed={shownTab.value === name}
            onClick={() => {
              tab.value = name;
            }}
          >
            {name} <span class="muted">{count(sizes[name])}</span>
          </button>
        ))}
      </header>
      <TaskList />
      {shownTab.value === "Devices" && <DeviceList />}
      {chosenTask.value !== undefined && (
        <TaskDetail key={chosenTask.value} task={chosenTask.value} {...props} />
      )}
      {chosen && "device" in chosen && (
        <DeviceDetail key={chosen.device} id={chosen.device} Actions={DeviceActions} />
      )}
    </aside>
  );
}
