/** Calls `tick` until stopped. It slows down where frames are dear, to leave time for input. */
export function startTicker(tick: () => void, leastPause: () => number): () => void {
  let timer = 0;
  let frame = 0;
  const run = () => {
    const began = performance.now();
    tick();
    // A timer fires after the frame has been painted.
    timer = setTimeout(() => {
      const pause = Math.max(leastPause(), Math.min(1000, 2 * (performance.now() - began)));
      timer = setTimeout(() => {
        frame = requestAnimationFrame(run);
      }, pause);
    });
  };
  frame = requestAnimationFrame(run);
  return () => {
    clearTimeout(timer);
    cancelAnimationFrame(frame);
  };
}
