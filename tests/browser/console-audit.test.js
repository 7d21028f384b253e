import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, submit } from "./support/browser.js";
import { confirm, download, eventually, row, send, texts, useConsole } from "./support/console.js";

const { world, inConsole, newMember } = useConsole();

async function promoted() {
  const user = await newMember();
  await world.api(`PUT /tenants/north/members/${user.id}`, { roles: ["manager"] });
  return user;
}

test("the log is filtered, and exported as it is filtered", async () => {
  const [user, other] = [await promoted(), await promoted()];
  await inConsole("/audit", async (page) => {
    await page.selectOption("#filter-type", "role_changed");
    await submit(page, { q: user.email }, "#search");
    assert.deepEqual(await texts(page, "#entries .main"), ["Member’s roles changed"]);
    await page.click("#export");
    // One after the other at once, as a quick hand would.
    const [csv, json, pdf] = [await download(page, "#export-csv"), await download(page, "#export-json"), await download(page, "#export-pdf")];
    for (const { content } of [csv, json]) assert.deepEqual([content.includes(user.id), content.includes(other.id)], [true, false]);
    assert.match(pdf.name, /\.pdf$/);
    assert.match(pdf.content, /^%PDF-/);

    await page.click("#export-close");
    await page.click("text=More filters");
    await submit(page, { "filter-to": "2020-01-01" }, "#search");
    assert.ok(await page.isVisible("#empty"));
  });
});

test("the live view shows an entry as it is made", () => inConsole("/audit?type=user_created", async (page) => {
  await page.clock.install();
  await page.click("#live");
  const user = await newMember();
  await page.clock.runFor(2000);
  await page.waitForSelector(row(user.email));
  assert.equal(await page.getAttribute("#live", "aria-pressed"), "true");
}));

test("a change of roles is reverted from its entry, as a new entry", async () => {
  const user = await promoted();
  await inConsole(`/audit?type=role_changed&target=${user.id}`, async (page) => {
    await follow(page, "#entries .main a");
    assert.deepEqual(await texts(page, "#changes td"), ["roles", "accountant", "manager"]);
    await confirm(page, "#revert");
    assert.deepEqual((await world.api(`GET /users/${user.id}`)).memberships[0].roles, ["accountant"]);
    await follow(page, `${row(user.email)} .main a`);
    assert.deepEqual(await texts(page, "#changes td"), ["roles", "manager", "accountant"]);
  });
});

test("an export is scheduled, paused and deleted", () => inConsole("/audit/schedules", async (page) => {
  await send(page, "#save", { recipients: "a@example.com, b@example.com", every: ["month"], format: ["pdf"] });
  assert.match(await page.innerText(row("a@example.com, b@example.com")), /Every month, PDF\s+Audit log\s+Active/);
  await send(page, "#toggle-1");
  assert.equal((await world.api("GET /export-schedules")).items[0].disabled, true);
  await confirm(page, "#delete-1");
  assert.deepEqual((await world.api("GET /export-schedules")).items, []);
}));

test("the log is verified against its checkpoint", () => inConsole("/audit/integrity", async (page) => {
  await eventually(page, page.url(), "#checkpoint");
  await send(page, "#verify", { checkpoints: await page.textContent("#checkpoint") });
  assert.match(await page.innerText("#verdict"), /^The log is intact: \d+ entries/);
}));
