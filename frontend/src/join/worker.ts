// The service worker. It keeps the page's own files, so that a reload works with no connection.
interface WorkerEvent extends Event {
  request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(answer: Promise<Response>): void;
}

const worker = self as unknown as {
  addEventListener(type: string, listener: (event: WorkerEvent) => void): void;
  skipWaiting(): Promise<void>;
};
const CACHE = "covey-join";
const PATIENCE = 4000;
const FILES = ["join", "dashboard/join.js", "dashboard/join.css", "dashboard/icon.svg"].map(
  (path) => new URL(path, location.href).href,
);

worker.addEventListener("install", (event) => {
  const filled = caches.open(CACHE).then((cache) => cache.addAll(FILES));
  event.waitUntil(filled.then(() => worker.skipWaiting()));
});

worker.addEventListener("fetch", (event) => {
  // Without the fragment, which may hold a key.
  const file = event.request.url.replace(/[?#].*/, "");
  if (FILES.includes(file)) event.respondWith(freshOrKept(file, event));
});

async function freshOrKept(file: string, event: WorkerEvent): Promise<Response> {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(file);
  if (!kept) return fetch(event.request);
  const fresh = fetch(file).then(
    async (answer) => {
      if (!answer.ok || answer.redirected) return kept;
      await cache.put(file, answer.clone());
      return answer;
    },
    () => kept,
  );
  event.waitUntil(fresh);
  const late = new Promise<Response>((resolve) => setTimeout(resolve, PATIENCE, kept));
  return Promise.race([fresh.catch(() => kept), late]);
}

export {};
