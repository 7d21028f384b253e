// Other tests pass by finding nothing. These show that their instruments can find something.

import assert from "node:assert/strict";
import { test } from "node:test";
import { useBrowser } from "./support/browser.js";
import { sidewaysScroll, textContrasts } from "./support/measure.js";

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
