// Where the person is. The browser is asked only while they have chosen to share that.
import { computed, effect, signal } from "@preact/signals";
import { overview } from "./overview";
import type { LatLon } from "./places";
import { onDuty, saved, visible } from "./saved";

const FIRST_FIX_MS = 10_000;

export const position = signal<LatLon | null>(null);
export const positionDenied = signal(false);

/** Why a location can't be shared here, if it can't. */
export const noLocation = computed(() => {
  if (!isSecureContext) return "Browsers give a location only over HTTPS, and this page isn't.";
  if (!navigator.geolocation) return "This browser gives no location.";
  return overview.value?.space === "plane" ? "These tasks aren't placed on a real map." : "";
});

export function followPosition() {
  const sharing = computed(() => saved.value.profile?.sharing && !noLocation.value);
  const wanted = computed(() => sharing.value && onDuty.value && visible.value);
  effect(() => {
    if (!wanted.value) return;
    const watch = navigator.geolocation.watchPosition(take, refuse, { enableHighAccuracy: true });
    return () => {
      navigator.geolocation.clearWatch(watch);
      position.value = null;
    };
  });
}

/** Waits a little for a first position, so that the first task is a near one. */
export function firstFix(): Promise<void> {
  return new Promise((resolve) => {
    const options = { timeout: FIRST_FIX_MS, maximumAge: 60_000 };
    // The browser's own time-out doesn't run while it asks for permission.
    let waiting = true;
    const end = () => {
      waiting = false;
      resolve();
    };
    setTimeout(end, 2 * FIRST_FIX_MS);
    navigator.geolocation.getCurrentPosition(
      (fix) => {
        if (waiting) take(fix);
        end();
      },
      end,
      options,
    );
  });
}

function take({ coords }: GeolocationPosition) {
  const rounded = (degrees: number) => Number(degrees.toFixed(5));
  position.value = { lat: rounded(coords.latitude), lon: rounded(coords.longitude) };
  positionDenied.value = false;
}

function refuse(error: GeolocationPositionError) {
  if (error.code !== error.PERMISSION_DENIED) return;
  [position.value, positionDenied.value] = [null, true];
}
