// Runs the WebAssembly program that the worker is named after. Messages wait, in order, until it is ready.

importScripts(`${self.name}.js`);
const ready = wasm_bindgen({ module_or_path: `${self.name}_bg.wasm` });
// The page takes a bare string for the worker's death.
const fail = (/** @type {unknown} */ error) => self.postMessage(String(error));

ready.catch(fail);
self.onmessage = (event) => ready.then(() => wasm_bindgen.handle(event.data)).catch(fail);
