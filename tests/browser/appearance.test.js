// `withPage` also holds each page of these tours to no CSP violation and no console error.
// With SCREENSHOTS set to a folder, they leave pictures of every page there.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { COLOUR_RULES, violations } from "./support/axe.js";
import { useBrowser } from "./support/browser.js";
import { sidewaysScroll, spilledTexts, textContrasts } from "./support/measure.js";
import { startTourWorld, tour } from "./support/tour/index.js";

const withPage = useBrowser();

const NARROW = { width: 320, height: 640 };
const WIDE = { width: 900, height: 700 };

const TEMPLATES = ["pages", "mail"]
  .flatMap((folder) => readdirSync(new URL(`../../templates/${folder}`, import.meta.url)))
  .filter((file) => file.endsWith(".html") && !/layout|parts/.test(file))
  .map((file) => file.replace(".html", ""));

const svg = (width, height, shapes) =>
  `data:image/svg+xml,${encodeURIComponent(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${shapes}</svg>`)}`;

const LOOKS = {
  english: { locale: "en-GB" },
  // The colours do not depend on the language, so one scheme will do.
  french: { locale: "fr-FR", schemes: ["light"], policy: { default_language: "fr" } },
  branded: {
    locale: "en-GB",
    // As long as a name may be, and with nowhere to break.
    names: { tenantName: "W".repeat(256), clientName: "M".repeat(256), roleName: "R".repeat(256) },
    branding: {
      name: "Harbourmasters’ Cooperative of the Northern Isles",
      logo: svg(600, 60, `<rect width="600" height="60" rx="30" fill="#e8590c"/>`),
      // Yellow cannot be read on white, and neither light nor dark text on this grey.
      accent_color: "#ffee00",
      background_color: "#777777",
      background_image: svg(40, 40, `<path d="M0 0h20v20H0z"/><path d="M20 20h20v20H20z" fill="#fff"/>`),
    },
  },
};

for (const [look, { locale, schemes = ["dark", "light"], ...options }] of Object.entries(LOOKS)) {
  test(`every page meets WCAG 2.2 AA at 320 px: ${look}, ${schemes.join(" and ")}`, (t) => withPage(async (page) => {
    const world = await startTourWorld(options);
    t.after(world.stop);
    const [unseen, faults] = [new Set(TEMPLATES), []];
    await tour(page, world, async (name) => {
      unseen.delete(name.split("-")[0]);
      faults.push(...(await inspect(page, locale, schemes)).map((fault) => `${name}: ${fault}`));
      if (process.env.SCREENSHOTS) await photograph(page, join(process.env.SCREENSHOTS, look, name));
    });
    assert.deepEqual(faults, []);
    assert.deepEqual([...unseen], [], "the tour leaves out these templates");
  }, { locale, viewport: NARROW }));
}

async function inspect(page, locale, schemes) {
  const [language, scroll, spilled] = await Promise.all([
    page.getAttribute("html", "lang"),
    page.evaluate(sidewaysScroll),
    page.evaluate(spilledTexts),
  ]);
  const faults = spilled.map((text) => `"${text}" does not fit`);
  if (!locale.startsWith(language)) faults.push(`is in the language "${language}"`);
  if (scroll > 0) faults.push(`scrolls sideways by ${scroll} px`);
  for (const colorScheme of schemes) {
    const rules = colorScheme === "dark" ? COLOUR_RULES : undefined;
    await page.emulateMedia({ colorScheme });
    // axe-core passes over text on a gradient or beside a drawn tick, so that is measured here.
    const faint = (await page.evaluate(textContrasts)).filter(({ ratio }) => ratio < 4.5);
    const found = [...await violations(page, rules), ...faint.map(({ text }) => `"${text}" is faint`)];
    faults.push(...found.map((fault) => `${fault} (${colorScheme})`));
  }
  return faults;
}

async function photograph(page, path) {
  for (const [colorScheme, viewport] of [["dark", WIDE], ["light", NARROW]]) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: `${path}.${colorScheme}.png`, fullPage: true, caret: "initial" });
  }
}
