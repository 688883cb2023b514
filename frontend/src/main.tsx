import { render } from "preact";
import { Live } from "./live/Live";
import { goLive } from "./live/session";
import { Report } from "./report/Report";
import { type ReportData, startReplay } from "./report/replay";

const root = document.getElementById("app") as HTMLElement;
const embedded = document.getElementById("report")?.textContent;

if (embedded) {
  const report: ReportData = JSON.parse(embedded);
  startReplay(report);
  render(<Report report={report} />, root);
} else {
  goLive();
  render(<Live />, root);
}
