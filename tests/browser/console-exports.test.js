import assert from "node:assert/strict";
import { test } from "node:test";
import { violations } from "./support/axe.js";
import { follow, submit } from "./support/browser.js";
import { confirm, download, open, refusal, row, send, TEAM_LEAD, TENANT_ADMIN, texts, useConsole } from "./support/console.js";
import { sidewaysScroll } from "./support/measure.js";

const { world, inConsole, newMember } = useConsole();

test("a list is exported as it is filtered, without a script", async () => {
  const [wanted, other] = [await newMember({}, { region: "east" }), await newMember()];
  await inConsole("/users", async (page) => {
    await page.click("text=More filters");
    await submit(page, { "filter-region": "east" }, "#search");
    await page.click("#export");
    const [csv, xlsx] = [await download(page, "#export-csv"), await download(page, "#export-xlsx")];
    assert.deepEqual([csv.content.includes(wanted.email), csv.content.includes(other.email)], [true, false]);
    assert.match(xlsx.name, /^users-[\d-]+\.xlsx$/);
  }, { as: TENANT_ADMIN, javaScriptEnabled: false });
});

test("each list's page exports that list", async () => {
  const review = await world.api("POST /tenants/north/access-reviews", {});
  const webhook = await world.api("POST /webhooks", { url: "https://hooks.localhost/in", events: ["keys_revoked"] });
  const lists = {
    "/invitations": "invitations", "/reviews": "access-reviews", [`/tenants/north/reviews/${review.id}`]: "access-review-members",
    "/roles": "roles", "/tenants/north/permissions/iam.audit.view": "permission-holders", "/tenants": "tenants", "/clients": "clients",
    "/registration-tokens": "registration-tokens", "/modules": "modules", "/upstreams": "upstreams", "/api-keys": "api-keys",
    "/webhooks": "webhooks", [`/webhooks/${webhook.id}`]: "webhook-deliveries", "/settings/notifications": "notification-rules",
    "/jobs": "jobs", "/cleanup/duplicates": "duplicates", "/cleanup/accounts": "unused-accounts",
    "/cleanup/accounts?finding=incomplete": "incomplete-accounts", "/cleanup/accounts?finding=without_tenant": "accounts-without-tenant",
    "/cleanup/invitations": "old-invitations",
  };
  await inConsole("", async (page) => {
    for (const [route, list] of Object.entries(lists)) {
      await open(page, world, route);
      await page.click("#export");
      assert.match((await download(page, "#export-json")).name, new RegExp(`^${list}-[\\d-]+\\.json$`));
    }
  }, { tenant: "north" });
});

test("a filtered list is put on a schedule, which is paused and deleted", () => inConsole("/users?status=active", async (page) => {
  await page.click("#export");
  assert.deepEqual(await violations(page), []);
  await follow(page, "#export-schedule");
  assert.match(await refusal(page, "#save", { recipients: "nobody" }), /must be email addresses/);
  assert.deepEqual(await texts(page, "#export-filters"), ["status = active"]);
  await send(page, "#save", { recipients: "hr@example.com", format: ["xlsx"] });
  assert.match(await page.innerText(row("hr@example.com")), /Every week, XLSX\s+Users status = active\s+Active/);
  assert.deepEqual([await violations(page), await page.evaluate(sidewaysScroll)], [[], 0]);
  await send(page, "#toggle-1");
  const [{ list, tenant, filter, disabled }] = (await world.api("GET /export-schedules")).items;
  assert.deepEqual([list, tenant, filter, disabled], ["users", "north", { status: "active" }, true]);
  await confirm(page, "#delete-1");
  assert.deepEqual((await world.api("GET /export-schedules")).items, []);
}, { as: TENANT_ADMIN, viewport: { width: 320, height: 640 } }));

test("an admin is offered the lists that they may see, and gets their part of them", () => inConsole("/exports", async (page) => {
  assert.deepEqual(await texts(page, "#filter-list option"), ["Users", "Members", "Roles", "Modules"]);
  assert.ok(await page.isHidden("#schedule-form"));
  const { content } = await download(page, "#export-json");
  assert.deepEqual(JSON.parse(content).map((user) => user.email), [TEAM_LEAD]);
}, { as: TEAM_LEAD }));

test("a refused export says why", () => inConsole("/exports?list=unused-accounts&days=0", async (page) => {
  assert.match(await refusal(page, "#export-csv"), /days: must be from 1 to 3650/);
  assert.deepEqual(await texts(page, "#chosen h2"), ["Unused accounts"]);
}));
