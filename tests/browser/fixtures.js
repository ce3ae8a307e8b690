import { test as base, expect } from "@playwright/test";
import { serve } from "../../scripts/serve.js";
import { Workbench } from "./workbench.js";

export { expect };
export const SHARED = process.env.OPENPOINT_SHARED;
export const file = (name, text) => ({ name, mimeType: "", buffer: Buffer.from(text) });
export const tables = (name) => ["branches", "buses"].map((part) => `data/feeders/${name}.${part}.csv`);

/** Every test gets the release build from a sub-path, and fails on a console error or a request to another host. */
export const test = base.extend({
  // eslint-disable-next-line no-empty-pattern
  site: [async ({}, use) => {
    const server = await serve("dist", 0, "/some/path/");
    await use(server.url);
    server.close();
  }, { scope: "worker" }],

  faults: async ({ context }, use) => {
    const faults = [];
    context.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    context.on("weberror", (error) => faults.push(error.error().message));
    context.on("dialog", (dialog) => faults.push(`a dialog: ${dialog.message()}`));
    context.on("request", (request) => /^(blob:)?http:\/\/127\.0\.0\.1:/.test(request.url()) || faults.push(request.url()));
    await use(faults);
    expect(faults).toEqual([]);
  },

  app: async ({ page, site, faults }, use) => {
    const app = new Workbench(page);
    await app.visit(site);
    expect(faults).toEqual([]);
    await use(app);
  },
});
