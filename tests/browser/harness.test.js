// Other tests pass by finding nothing. These show that their instruments can find something.

import assert from "node:assert/strict";
import { test } from "node:test";
import { COLOUR_RULES, violations } from "./support/axe.js";
import { useBrowser } from "./support/browser.js";
import { sidewaysScroll, spilledTexts, textContrasts } from "./support/measure.js";

const withPage = useBrowser();

test("a CSP violation fails a test", async () => {
  const html = `<meta http-equiv="Content-Security-Policy" content="default-src 'none'"><script>1</script>`;
  await assert.rejects(withPage((page) => page.setContent(html)), ({ actual }) => /Content Security Policy/.test(actual));
});

test("faint text and a wide page are measured", () => withPage(async (page) => {
  await page.setContent(`<!doctype html><body style="margin: 0"><p style="width: 400px; color: #777">grey</p>`);
  const [{ text, ratio }] = await page.evaluate(textContrasts);
  assert.deepEqual([text, ratio.toFixed(2)], ["grey", "4.48"]);
  assert.equal(await page.evaluate(sidewaysScroll), 80);
}, { viewport: { width: 320, height: 640 } }));

test("text that is too wide or too tall for its box is found", () => withPage(async (page) => {
  await page.setContent(`<p>fits</p><p style="width: 1em; overflow: hidden">wide</p>
    <div style="height: 1.2em"><p style="margin: 0; width: min-content">too tall</p></div>`);
  assert.deepEqual(await page.evaluate(spilledTexts), ["wide", "too tall"]);
}));

test("axe-core finds a missing label, small targets and faint text", () => withPage(async (page) => {
  const small = (id) => `<button id="${id}" aria-label="${id}" style="width: 9px; height: 9px; padding: 0"></button>`;
  await page.setContent(`<html lang="en"><title>Faults</title><input><p style="color: #777">grey</p>${small("a")}${small("b")}`);
  assert.deepEqual(await violations(page), ["color-contrast: p", "label: input", "target-size: #a", "target-size: #b"]);
  assert.deepEqual(await violations(page, COLOUR_RULES), ["color-contrast: p"]);
}));
