// `withPage` also holds each page of these tours to no CSP violation and no console error.

import assert from "node:assert/strict";
import { test } from "node:test";
import { useBrowser } from "./support/browser.js";
import { sidewaysScroll, textContrasts } from "./support/measure.js";
import { tour, tourWithoutScript } from "./support/tour.js";
import { startWorld } from "./support/world.js";

const withPage = useBrowser();

/** Calls `check(page, name)` on every page. */
async function onEveryPage(t, { names, ...options }, check) {
  const world = await startWorld(names);
  t.after(world.stop);
  for (const [visit, javaScriptEnabled] of [[tour, true], [tourWithoutScript, false]]) {
    await withPage((page) => visit(page, world, (name) => check(page, name)), { ...options, javaScriptEnabled });
  }
}

for (const [kind, names] of Object.entries({
  ordinary: {},
  // As long as a name may be, and with nowhere to break.
  "very long": { tenantName: "W".repeat(256), clientName: "M".repeat(256) },
})) {
  test(`no page scrolls sideways at 320 px, with ${kind} names`, (t) =>
    onEveryPage(t, { names, viewport: { width: 320, height: 640 } }, async (page, name) => {
      assert.equal(await page.evaluate(sidewaysScroll), 0, `${name} scrolls sideways`);
    }));
}

for (const colorScheme of ["light", "dark"]) {
  test(`all text has a contrast of 4.5:1 in the ${colorScheme} scheme`, (t) =>
    onEveryPage(t, { colorScheme }, async (page, name) => {
      const texts = await page.evaluate(textContrasts);
      assert.ok(texts.length > 0, `${name} has no text`);
      assert.deepEqual(texts.filter(({ ratio }) => ratio < 4.5), [], `${name} has faint text`);
    }));
}
