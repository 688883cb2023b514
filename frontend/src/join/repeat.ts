import { type Signal, signal } from "@preact/signals";

const LONGEST_BACKOFF = 10;

const networkChanges = signal(0);
for (const type of ["online", "offline"]) addEventListener(type, () => networkChanges.value++);

/**
 * For an effect: runs `step` again and again, until the returned function is called. A step
 * resolves to the seconds until the next, and one that fails is tried ever later.
 */
export function repeat(step: (stop: AbortSignal) => Promise<number>, working?: Signal<boolean>) {
  // The effect starts afresh on another network, where an open request would hang.
  void networkChanges.value;
  const stop = new AbortController();
  void (async () => {
    // Not within the effect, which would follow all that the step reads.
    await null;
    for (let failures = 0; !stop.signal.aborted; ) {
      const seconds = await step(stop.signal).catch(() => null);
      if (stop.signal.aborted) return;
      if (working) working.value = seconds !== null;
      failures = seconds === null ? failures + 1 : 0;
      const backoff = Math.min(LONGEST_BACKOFF, 2 ** failures / 4) * (0.5 + Math.random() / 2);
      await new Promise((resolve) => setTimeout(resolve, 1000 * (seconds ?? backoff)));
    }
  })();
  return () => stop.abort();
}
