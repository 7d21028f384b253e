import assert from "node:assert/strict";
import { test } from "node:test";
import { violations } from "./support/axe.js";
import { follow, PASSWORD, signIn } from "./support/browser.js";
import { confirm, open, row, send, texts, useConsole } from "./support/console.js";
import { totpApp } from "./support/factors.js";

const { world, withPage, inConsole, newMember } = useConsole();

/** Wide, and on a phone. */
async function assertUsable(page) {
  const size = page.viewportSize();
  for (const width of [1280, 320]) {
    await page.setViewportSize({ width, height: 800 });
    assert.deepEqual(await violations(page), []);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth), `it overflows at ${width} px`);
  }
  await page.setViewportSize(size);
}

test("a backup is made, downloaded, deleted and uploaded again", () => inConsole("/backups", async (page) => {
  assert.match(await page.innerText("#plan"), /Keep a copy of the master key[^]*Every 6h, kept for 7d; one a day kept for 30d/);
  await send(page, "#back-up");
  assert.match(await page.innerText("#made"), /passed a trial restore/);
  await assertUsable(page);
  const [archive] = await Promise.all([page.waitForEvent("download"), page.click("#download-1")]);
  assert.match(archive.suggestedFilename(), /^wardkey-.*-manual-.*\.wkb$/);
  await confirm(page, "#delete-1");
  assert.ok(await page.isVisible("#empty"));
  await page.setInputFiles("#f-file", await archive.path());
  await send(page, "#upload");
  assert.ok(await page.isVisible(row("Uploaded")));
}));

// Last, since it signs everyone out.
test("a restore asks for a second factor, and its report stays although the session has ended", async () => {
  const [leaver, admin] = [await newMember(), "root@example.com"];
  await world.apply({ users: [{ email: admin, email_verified: true, password: PASSWORD, instance_admin: true }] });
  const backup = await world.api("POST /backups");
  await world.api(`DELETE /users/${leaver.id}`);
  await withPage(async (page) => {
    await open(page, world, "/backups");
    await signIn(page, admin);
    await follow(page, `a[href$="${backup.id}/restore"]`);
    await follow(page, "#kind-totp");
    await page.fill("#code", totpApp(await page.getAttribute("#totp-uri", "href")).code());
    await follow(page, "#verify");
    await open(page, world, `/backups/${backup.id}/restore`);
    await assertUsable(page);

    await send(page, "#restore", { confirm: true });
    assert.deepEqual(await texts(page, "#users li"), [`${leaver.email} Had no account`]);
    assert.equal(await page.locator("script").count(), 0);
    await assertUsable(page);
    await follow(page, "#onward");
    assert.ok(await page.isVisible("#sign-in"));
  });
});
