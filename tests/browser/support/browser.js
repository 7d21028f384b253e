import assert from "node:assert/strict";
import { after, before } from "node:test";
import { chromium } from "playwright-core";

// This list takes the place of Playwright's own.
const DISABLED_FEATURES = [
  // Those of Playwright's that keep it in step with the browser.
  "AvoidUnnecessaryBeforeUnloadCheckSync",
  "DestroyProfileOnBrowserClose",
  "PaintHolding",
  // These start a process or a frame for every window or page, which took a third of the time.
  "RenderDocument",
  "SpareRendererForSitePerProcess",
  "WebUIOmniboxAimPopup",
  "WebUIOmniboxPopup",
];

export function launchChromium() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium",
    // Chromium refuses to run its sandbox as root; `false` passes --no-sandbox.
    chromiumSandbox: process.getuid?.() !== 0,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      `--disable-features=${DISABLED_FEATURES}`,
      // Whatever a page names, no request leaves the machine.
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    ],
  });
}

/**
 * Gives a test file one Chromium. Returns `withPage(body, options)`, which runs `body` on a page
 * with no cookies, and then fails if that page, or a tab beside it, had a fault.
 */
export function useBrowser() {
  const launched = launchChromium();
  before(() => launched);
  // If another hook fails, this one runs during the launch. It must not throw: later ones would be skipped.
  after(() => launched.then((browser) => browser.close(), () => {}));

  return async (body, options) => {
    const context = await (await launched).newContext(options);
    try {
      const faults = watchFaults(context);
      await body(await context.newPage());
      assert.deepEqual(faults, [], "the browser reported faults");
    } finally {
      await context.close();
    }
  };
}

/** Collects script errors, CSP violations and other console errors, and assets that fail to load. */
function watchFaults(context) {
  const faults = [];
  context.on("weberror", (fault) => faults.push(fault.error().message));
  context.on("console", (message) => {
    // Chromium also logs the status of a page that is meant to be a refusal, such as a 401.
    const isStatus = message.text().startsWith("Failed to load resource: the server responded");
    if (message.type() === "error" && !isStatus && !isLateIcon(message)) faults.push(message.text());
  });
  context.on("response", (response) => {
    const isAsset = !["document", "fetch"].includes(response.request().resourceType());
    if (response.status() >= (isAsset ? 400 : 500)) faults.push(`${response.status()} ${response.url()}`);
  });
  return faults;
}

/** Chromium can load a page's icon after leaving for another site, and then applies that site's policy. */
function isLateIcon(message) {
  const icon = /^Loading the image '([^']+\/assets\/logo\.svg[^']*)' violates .*"img-src data:"/.exec(message.text());
  return icon !== null && new URL(icon[1]).origin !== new URL(message.page().url()).origin;
}

/** Clicks, waits until the next page has loaded, and returns its response. */
export async function follow(page, selector) {
  const [response] = await Promise.all([page.waitForNavigation(), page.click(selector)]);
  return response;
}

export const PASSWORD = "otter lantern quarry mild";

export function signIn(page, login, password = PASSWORD) {
  return submit(page, { login, password }, "#sign-in");
}

/** Fills in a form by the ids of its fields, and sends it with `button`. */
export async function submit(page, fields, button) {
  for (const [id, value] of Object.entries(fields)) await page.fill(`#${id}`, value);
  return follow(page, button);
}
