import { render } from "preact";
import "../theme";
import { App } from "./App";
import { stayConnected } from "./connection";
import { followOverview } from "./overview";
import { followPosition } from "./position";

followOverview();
followPosition();
stayConnected();
render(<App />, document.getElementById("app") as HTMLElement);

// Browsers offer this only over HTTPS. Without it, the page needs the network to load.
navigator.serviceWorker?.register("join-worker.js", { scope: "join" }).catch(() => {});
