import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["dist", "target", "fuzz", "test-results"] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.node } } },
  { files: ["public/load-worker.js"], languageOptions: { globals: { ...globals.worker, wasm_bindgen: "readonly" } } },
];
