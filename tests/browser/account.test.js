import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { follow, PASSWORD, signIn, submit, useBrowser } from "./support/browser.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

test("without JavaScript a user changes their profile and password, and is told what needs it", () => withPage(async (page) => {
  await page.goto(`${world.issuer}/account/profile`);
  assert.ok(await page.isHidden("#passkey"), "a button that would do nothing is not shown");
  await signIn(page, await world.newUser());
  await submit(page, { name: "Alex Renamed" }, "#save");
  assert.equal(await page.textContent("#news"), "Your profile is saved.");

  await follow(page, "#tab-security");
  await follow(page, "#change-password");
  await submit(page, { password: `new ${PASSWORD}` }, "#set-password");
  assert.equal(await page.textContent("#news"), "Your password is saved.");

  await follow(page, "#add-passkey");
  assert.deepEqual([await page.isVisible("#passkey-unsupported"), await page.isVisible("#passkey")], [true, false]);
  await follow(page, "#cancel");
  await follow(page, "#tab-overview");
  assert.equal(await page.textContent("h1"), "Alex Renamed");
}, { javaScriptEnabled: false }));

test("times are in the reader's zone, and the data downloads", () => withPage(async (page) => {
  await page.goto(`${world.issuer}/account/activity`);
  await signIn(page, ONE_TENANT);
  const time = page.locator("#events time").first();
  const inKathmandu = new Date(Date.parse(await time.getAttribute("datetime")) + 345 * 60_000);
  assert.match(await time.textContent(), new RegExp(`, ${inKathmandu.toISOString().slice(11, 16)}$`));

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#export")]);
  assert.match(download.suggestedFilename(), /\.json$/);
  assert.ok((await readFile(await download.path(), "utf8")).includes(ONE_TENANT));
}, { locale: "en-GB", timezoneId: "Asia/Kathmandu" }));
