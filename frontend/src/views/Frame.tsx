import type { ComponentChildren } from "preact";
import { dark, toggleTheme } from "../theme";
import { Icon, IconButton } from "./Icons";

export function TopBar({ left, right }: { left?: ComponentChildren; right?: ComponentChildren }) {
  return (
    <header class="top-bar">
      <span class="brand">
        <Icon name="logo" />
        Covey
      </span>
      {left}
      <span class="spring" />
      {right}
      <IconButton
        icon={dark.value ? "sun" : "moon"}
        label={dark.value ? "Light theme" : "Dark theme"}
        onClick={toggleTheme}
      />
    </header>
  );
}

interface NoticeProps {
  kind?: "warning" | "error";
  buttons?: ComponentChildren;
  children: ComponentChildren;
}

export function Notice({ kind, buttons, children }: NoticeProps) {
  return (
    <div class={`notice ${kind ?? ""}`} role={kind ? "alert" : "status"}>
      <div>{children}</div>
      {buttons}
    </div>
  );
}

/** The planner's messages mark commands with backticks. */
export function Prose({ text }: { text: string }) {
  const parts = text.split(/`(covey [^`]*)`/);
  return <>{parts.map((part, i) => (i % 2 ? <code key={i}>{part}</code> : part))}</>;
}
