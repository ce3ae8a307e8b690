import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import AxeBuilder from "@axe-core/playwright";
import { expect, test } from "./fixtures.js";

const FEEDERS = readdirSync("data/feeders").filter((name) => name.endsWith(".buses.csv")).map((name) => name.split(".")[0]);

async function graveFaults(page) {
  const { violations } = await new AxeBuilder({ page }).options({ preload: false }).analyze();
  return violations.filter(({ impact }) => ["serious", "critical"].includes(impact)).map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
}

for (const colorScheme of ["light", "dark"]) {
  test(`axe-core finds no serious fault in the ${colorScheme} theme`, async ({ app, page }) => {
    await page.emulateMedia({ colorScheme });
    await app.run();
    for (const summary of await page.locator("summary").all()) {
      await summary.click();
    }
    await app.clickBranch(33);
    await app.type("Find", "branch 3");
    await app.button("Help").click();
    expect(await graveFaults(page)).toEqual([]);
    await app.open("tests/data/tables/textbook.csv");
    await app.tab("Effort");
    await app.run("Find the curve");
    for (const tab of ["Effort", "Plan", "Periods", "Outages", "Compare"]) {
      await app.tab(tab);
      await app.idle();
      expect(await graveFaults(page), tab).toEqual([]);
    }
  });
}

test("the theme can be chosen, and is remembered", async ({ app, page }) => {
  await app.button("Help").click();
  await app.field("Theme").selectOption("dark");
  await page.reload();
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(15, 20, 26)");
});

test("a study runs from the keyboard alone", async ({ app, page }) => {
  await app.field("Method").focus();
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await expect(app.answer).toContainText("87.083");
  await page.getByRole("tab", { name: "Overview" }).press("ArrowRight");
  await expect(app.table("Switching plan")).toBeVisible();
});

for (const width of [1360, 390]) {
  test(`no label overlaps another and nothing scrolls sideways at ${width} px`, async ({ app, page }) => {
    await page.setViewportSize({ width, height: 850 });
    for (const feeder of FEEDERS) {
      await app.field("Feeder").selectOption(feeder);
      await app.run();
      const faults = await page.evaluate(() => {
        const shrunk = (box) => ({ left: box.left + 0.5, right: box.right - 0.5, top: box.top + 2.5, bottom: box.bottom - 2.5 });
        const found = document.documentElement.scrollWidth > innerWidth ? ["sideways scroll"] : [];
        for (const svg of document.querySelectorAll(".picture svg, .chart svg")) {
          const frame = svg.getBoundingClientRect();
          const texts = [...svg.querySelectorAll("text")].filter((text) => text.textContent.trim()).map((text) => [text.textContent.trim(), shrunk(text.getBoundingClientRect())]);
          texts.forEach(([text, a], index) => {
            if (a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom) found.push(`${text} is clipped`);
            const other = texts.slice(0, index).find(([, b]) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom);
            if (other) found.push(`${text} is over ${other[0]}`);
          });
        }
        return found;
      });
      expect(faults, feeder).toEqual([]);
    }
  });
}

test("the policy allows only the page's own origin", async ({ app }) => {
  const policy = await app.page.locator('meta[http-equiv="Content-Security-Policy"]').getAttribute("content");
  const sources = new Set(policy.split(";").flatMap((directive) => directive.trim().split(" ").slice(1)));
  expect([policy.startsWith("default-src 'self'"), [...sources].sort()]).toEqual([true, ["'none'", "'self'", "'wasm-unsafe-eval'", "blob:"]]);
});

test("the first load and run take at most 1 MB gzipped", async ({ page, context, site }) => {
  const paths = new Set();
  context.on("request", (request) => paths.add(request.url().slice(site.length) || "index.html"));
  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 1000);
  await page.goto(site);
  await page.getByRole("button", { name: "Run" }).click();
  await expect(page.locator(".answer")).toContainText("87.083");
  expect([...paths].filter((path) => path.endsWith(".wasm"))).toHaveLength(2);
  expect([...paths].reduce((bytes, path) => bytes + gzipSync(readFileSync(`dist/${path}`)).length, 0)).toBeLessThanOrEqual(1e6);
});
