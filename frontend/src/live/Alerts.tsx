import { capital, count, counted, titleOf } from "../model/words";
import { stage } from "../state";
import { Prose } from "../views/Frame";
import { Glyph } from "../views/Icons";
import { type Alert, snapshot } from "./feed";
import { useShowAll } from "./ShowAll";
import { showDevice, showTask } from "./session";

/** What needs a person now, in the whole fleet, most pressing first. */
export function Alerts() {
  const { total, shown, unsent, button } = useShowAll(snapshot.value?.alerts);
  if (!total) return null;
  return (
    <section class="card alerts" aria-label="Alerts">
      <header>
        <Glyph name="late" />
        <h2 aria-live="polite">{counted(total, "alert")}</h2>
        {button}
      </header>
      <ul>
        {shown.map((alert) => (
          <Row key={JSON.stringify({ ...alert, message: "" })} alert={alert} />
        ))}
        {unsent > 0 && (
          <li class="muted">
            <span>
              <code>covey alerts --rows 0</code> lists the other {count(unsent)}.
            </span>
          </li>
        )}
      </ul>
    </section>
  );
}

function Row({ alert: { kind, message, device, mission, task } }: { alert: Alert }) {
  const { devices, status } = stage.value.scene;
  const other = snapshot.value?.missions.find(({ id }) => id === mission && id !== status?.id);
  return (
    <li>
      <span class="badge failed">{capital(kind.replaceAll("_", " "))}</span>
      <span class="message">
        <Prose text={message} />
      </span>
      {device !== null && devices.some(({ id }) => id === device) && (
        <button type="button" class="link" onClick={() => showDevice(device)}>
          Device {device}
        </button>
      )}
      {mission !== null && (task !== null || other) && (
        <button type="button" class="link" onClick={() => showTask(mission, task)}>
          {task === null ? "Mission" : `Task ${task}${other ? " of" : ""}`}
          {other && ` ${titleOf(other)}`}
        </button>
      )}
    </li>
  );
}
