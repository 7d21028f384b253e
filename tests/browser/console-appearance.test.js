// One tour under the hardest conditions: in French, whose words are longer, and with the longest names.
// With SCREENSHOTS set to a folder, it leaves pictures of every page there.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { COLOUR_RULES, violations } from "./support/axe.js";
import { follow } from "./support/browser.js";
import { startReceiver, useConsole } from "./support/console.js";
import { sidewaysScroll, spilledTexts } from "./support/measure.js";
import { tourConsole } from "./support/tour/console.js";

const { world, inConsole } = useConsole({
  services: { receiver: startReceiver },
  names: { tenantName: "W".repeat(256), clientName: "M".repeat(256), roleName: "R".repeat(256) },
});

const PHONE = { locale: "fr-FR", viewport: { width: 320, height: 640 } };
// The narrowest window in which lists are still tables.
const LAPTOP = { width: 1150, height: 640 };

// axe-core cannot run in the frame of a mail's preview, which allows no script.
const TEMPLATES = readdirSync(new URL("../../templates/console", import.meta.url))
  .filter((file) => !/layout|parts|frame_refusal/.test(file))
  .map((file) => file.replace(".html", ""));

test("every page of the console meets WCAG 2.2 AA at 320 px, dark and light", () => inConsole("", async (page) => {
  const [unseen, faults] = [new Set(TEMPLATES), []];
  await tourConsole(page, world, async (name) => {
    unseen.delete(name.split("-")[0]);
    faults.push(...(await inspect(page)).map((fault) => `${name}: ${fault}`));
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, "console", `${name}.png`), fullPage: true, caret: "initial" });
  });
  assert.deepEqual(faults, [], faults.join("\n"));
  assert.deepEqual([...unseen], [], "the tour leaves out these templates");
}, PHONE));

test("on a phone, the sections are behind a menu that needs no script", () => inConsole("", async (page) => {
  assert.ok(await page.isHidden("#nav-audit"));
  await page.click("#menu");
  await follow(page, "#nav-audit");
  assert.equal(await page.textContent("h1"), "Journal d’audit");
}, { ...PHONE, javaScriptEnabled: false }));

async function inspect(page) {
  await page.evaluate(() => document.querySelectorAll("details").forEach((details) => (details.open = true)));
  const faults = (await page.evaluate(spilledTexts)).map((text) => `"${text.slice(0, 40)}" does not fit`);
  for (const viewport of [LAPTOP, PHONE.viewport]) {
    await page.setViewportSize(viewport);
    const scroll = await page.evaluate(sidewaysScroll);
    if (scroll > 0) faults.push(`scrolls sideways by ${scroll} px at ${viewport.width} px`);
  }
  for (const [colorScheme, rules] of [["dark", COLOUR_RULES], ["light"]]) {
    await page.emulateMedia({ colorScheme });
    faults.push(...(await violations(page, rules)).map((fault) => `${fault} (${colorScheme})`));
  }
  return faults;
}
