import assert from "node:assert/strict";
import { test } from "node:test";
import { violations } from "./support/axe.js";
import { follow } from "./support/browser.js";
import { open, refusal, row, send, TENANT_ADMIN, texts, useConsole } from "./support/console.js";
import { sidewaysScroll, spilledTexts } from "./support/measure.js";

const { world, inConsole, newMember } = useConsole();

test("duplicates are reviewed and merged, without a script", async () => {
  const unproved = await newMember({ name: "Robin Vale" }, { teams: ["dock"] });
  const proved = await newMember({ name: "Vale, Robin", email_verified: true }, { teams: ["quay"] });
  await inConsole("/cleanup", async (page) => {
    assert.deepEqual(await texts(page, "#duplicates strong, #without_tenant"), ["1"]);
    await follow(page, "#duplicates a");
    assert.deepEqual(await texts(page, "#group-1 h2"), ["Same name"]);
    assert.match(await refusal(page, "#review-1"), /its email address is not verified/);
    await send(page, "#swap");
    assert.match(await page.innerText("#result"), /dock, quay/);
    assert.equal((await world.api(`GET /users/${unproved.id}`)).status, "active");
    await send(page, "#confirm");
    assert.ok(await page.isVisible("#empty"));
  }, { as: TENANT_ADMIN, javaScriptEnabled: false });
  assert.equal((await world.api(`GET /users/${unproved.id}`)).status, "deactivated");
  assert.deepEqual((await world.api(`GET /users/${proved.id}`)).memberships[0].teams, ["dock", "quay"]);
});

test("incomplete accounts are narrowed and deactivated", async () => {
  const user = await newMember({}, { roles: [] });
  await inConsole("/cleanup/accounts?finding=incomplete", async (page) => {
    await page.selectOption("#filter-lacks", "role");
    await follow(page, "#search");
    await page.check(`${row(user.email)} .pick input`);
    await send(page, "#apply-bulk");
    assert.equal(await page.inputValue("#filter-lacks"), "role");
    assert.ok(await page.isHidden(row(user.email)));
  });
  assert.equal((await world.api(`GET /users/${user.id}`)).status, "deactivated");
});

test("the pages meet WCAG 2.2 AA at 320 px, in French", async () => {
  for (const email of ["alex.moor@example.com", "alexmoor@example.com"]) await newMember({ email, email_verified: true });
  await inConsole("", async (page) => {
    const look = async () => assert.deepEqual(
      [await violations(page), await page.evaluate(sidewaysScroll), await page.evaluate(spilledTexts)], [[], 0, []], page.url());
    for (const route of ["", "/accounts", "/accounts?finding=incomplete", "/accounts?finding=without_tenant", "/invitations", "/merge", "/duplicates"]) {
      await open(page, world, `/cleanup${route}`);
      await look();
    }
    await send(page, "#review-1");
    await look();
  }, { locale: "fr-FR", viewport: { width: 320, height: 640 } });
});
