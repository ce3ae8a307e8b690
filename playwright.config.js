import { defineConfig } from "@playwright/test";
import { CHROMIUM } from "./tests/browser/launch.js";

export default defineConfig({
  testDir: "tests/browser",
  workers: 1,
  timeout: 120_000,
  expect: { timeout: 20_000 },
  forbidOnly: true,
  reporter: "list",
  use: { launchOptions: CHROMIUM, viewport: { width: 1360, height: 900 }, permissions: ["clipboard-read", "clipboard-write"], actionTimeout: 20_000 },
});
