import { useSignalEffect } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { count } from "../model/words";
import { isEmpty } from "../model/world";
import { choice, chosenTask, missionId, outline, sketch, stage } from "../state";
import { type DeviceControls, DeviceDetail, DeviceList } from "./Devices";
import { TaskDetail, type TaskDetailProps } from "./TaskDetail";
import { shownTab, TaskList, tab } from "./TaskList";
import { type WorldControls, WorldList, ZoneDetail } from "./World";

export type SidebarProps = Omit<TaskDetailProps, "task"> & {
  DeviceActions?: DeviceControls;
  world?: WorldControls;
};

/** Lists to choose from, also without a pointer, and all about what was chosen. */
export function Sidebar({ DeviceActions, world, ...props }: SidebarProps) {
  const self = useRef<HTMLElement>(null);
  useEffect(() => {
    const onKey = (event: KeyboardEvent) => {
      if (document.querySelector("dialog[open]")) return;
      if (event.key === "Escape") choice.value = sketch.value = null;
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
  const hidden = {
    Tasks: missionId.value === undefined,
    Devices: false,
    World: !world && isEmpty(stage.value.world) && shownTab.value !== "World",
  };
  const drawing = world && sketch.value;
  const chosen = drawing ? null : choice.value;
  return (
    <aside class={`card sidebar ${chosen ? "chosen" : ""}`} ref={self}>
      <header>
        {(["Tasks", "Devices", "World"] as const).map((name) => (
          <button
            key={name}
            type="button"
            class="tab"
            hidden={hidden[name]}
            aria-pressed={shownTab.value === name}
            onClick={() => {
              tab.value = name;
            }}
          >
            {name} {name !== "World" && <span class="muted">{count(sizes[name])}</span>}
          </button>
        ))}
      </header>
      <TaskList />
      {shownTab.value === "Devices" && <DeviceList />}
      {shownTab.value === "World" && <WorldList {...world} />}
      {drawing && <world.Form />}
      {chosen && "zone" in chosen && <ZoneDetail key={chosen.zone} id={chosen.zone} {...world} />}
      {chosen && chosenTask.value !== undefined && (
        <TaskDetail key={chosenTask.value} task={chosenTask.value} {...props} />
      )}
      {chosen && "device" in chosen && (
        <DeviceDetail key={chosen.device} id={chosen.device} Actions={DeviceActions} />
      )}
    </aside>
  );
}
