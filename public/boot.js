// Starts the page, and keeps it for offline use.

const PREFETCH_AFTER_MS = 8000;
const assets = new URL(".", import.meta.url).href;
const root = document.documentElement;
root.dataset.assets = assets;

try {
  root.dataset.theme = localStorage.getItem("openpoint.theme") ?? "";
} catch {
  // Storage is blocked. The page says so when it has something to keep.
}

/** @param {string} text */
function showFailure(text) {
  const message = Object.assign(document.createElement("p"), { id: "loading", role: "alert", textContent: text });
  document.body.replaceChildren(message);
}

addEventListener("openpoint-crash", () => showFailure("Openpoint met a fault of its own. Reload the page: your last stored work comes back."));

async function keepForOffline() {
  await navigator.serviceWorker.register("service-worker.js");
  await navigator.serviceWorker.ready;
  // The file readers are not part of the first load, but should be there when the network is not.
  await new Promise((resolve) => setTimeout(resolve, PREFETCH_AFTER_MS));
  await Promise.all(["files.js", "files_bg.wasm"].map(async (name) => (await fetch(assets + name)).blob()));
}

try {
  const app = await import(`${assets}app.js`);
  await app.default();
  document.getElementById("loading")?.remove();
  // Without a service worker, the page still works online.
  keepForOffline().catch(() => {});
} catch {
  showFailure("Openpoint could not start. Check the connection and reload. It needs a browser from 2024 or later, and a web server rather than a file.");
}
