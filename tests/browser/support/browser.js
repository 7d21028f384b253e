import assert from "node:assert/strict";
import { after, before } from "node:test";
import { chromium } from "playwright-core";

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
    ],
  });
}

/**
 * Gives a test file one Chromium. Returns `withPage(body, options)`, which runs `body` on a page
 * with no cookies, and then fails if the page had a fault.
 */
export function useBrowser() {
  const launched = launchChromium();
  before(() => launched);
  // If another hook fails, this one runs during the launch. It must not throw: later ones would be skipped.
  after(() => launched.then((browser) => browser.close(), () => {}));

  return async (body, options) => {
    const context = await (await launched).newContext(options);
    try {
      const page = await context.newPage();
      const faults = watchFaults(page);
      await body(page);
      assert.deepEqual(faults, [], "the browser reported faults");
    } finally {
      await context.close();
    }
  };
}

/** Collects script errors, CSP violations and other console errors, and assets that fail to load. */
function watchFaults(page) {
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    // Chromium also logs the status of a page that is meant to be a refusal, such as a 401.
    const isStatus = message.text().startsWith("Failed to load resource: the server responded");
    if (message.type() === "error" && !isStatus) faults.push(message.text());
  });
  page.on("response", (response) => {
    const isAsset = !["document", "fetch"].includes(response.request().resourceType());
    if (response.status() >= (isAsset ? 400 : 500)) faults.push(`${response.status()} ${response.url()}`);
  });
  return faults;
}

/** Clicks, waits until the next page has loaded, and returns its response. */
export async function follow(page, selector) {
  const [response] = await Promise.all([page.waitForNavigation(), page.click(selector)]);
  return response;
}

export const PASSWORD = "otter lantern quarry mild";

export async function signIn(page, login, password = PASSWORD) {
  await page.fill("#login", login);
  await page.fill("#password", password);
  return follow(page, "#sign-in");
}
