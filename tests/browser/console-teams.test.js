import assert from "node:assert/strict";
import { test } from "node:test";
import { violations } from "./support/axe.js";
import { follow } from "./support/browser.js";
import { box, confirm, open, refusal, row, send, TEAM_LEAD, TENANT_ADMIN, texts, useConsole } from "./support/console.js";

const { world, inConsole, newMember } = useConsole();

const membership = (user) => world.api(`GET /tenants/north/members/${user.id}`);

test("without JavaScript, a team is made, given a role and a member, and deleted", () => inConsole("/teams", async (page) => {
  const member = await newMember({}, { roles: [] });
  await send(page, "#save", { name: "Night shift" });
  await box(page, "roles:list", "accountant").check();
  await send(page, "#save", { description: "After six" });
  assert.match(await refusal(page, "#add-member", { user: "nobody@example.com" }), /Nothing was changed/);
  assert.ok(await box(page, "roles:list", "accountant").isChecked());
  await send(page, "#add-member", { user: member.email });
  assert.deepEqual((await membership(member)).team_roles, ["accountant"]);

  await confirm(page, "#remove-1");
  assert.deepEqual((await membership(member)).teams, []);
  await follow(page, "#back");
  assert.match(await page.innerText(row("Night shift")), /After six.*Accountant.*0/s);
  await follow(page, `${row("Night shift")} a`);
  await confirm(page, "#delete");
  assert.equal(await page.locator(row("Night shift")).count(), 0);
}, { as: TENANT_ADMIN, javaScriptEnabled: false }));

test("a member's pages show the roles that come with a team, and a suspension", () => inConsole("/teams", async (page) => {
  await world.api("POST /tenants/north/teams", { name: "Books", roles: ["accountant"] });
  const member = await newMember({}, { roles: [], teams: ["Books"] });
  await open(page, world, `/tenants/north/members/${member.id}/access`);
  assert.match(await page.innerText("[data-permission='invoices.view']"), /Accountant.*Through the team \W?Books/s);

  await open(page, world, `/tenants/north/members/${member.id}`);
  assert.deepEqual(await texts(page, "#team-roles dd"), ["Accountant"]);
  await send(page, "#save", { suspended: true });
  assert.match(await page.innerText("#membership-north"), /Suspended.*Roles through teams\s+Accountant/s);
  const { roles, suspended } = await membership(member);
  assert.deepEqual([roles, suspended], [[], true]);
}, { as: TENANT_ADMIN }));

test("the base URL on the page answers, with a key made from there", () => inConsole("/teams", async (page) => {
  const [url, permissions] = [await page.innerText("#scim-url"), await texts(page, "#scim .tag")];
  await follow(page, "#add-api-key");
  for (const name of permissions) await box(page, "permissions:list", name).check();
  await send(page, "#save", { name: "Directory" });
  const headers = { authorization: `Bearer ${await page.innerText(".once code")}` };
  const answer = await fetch(`${url}/Groups`, { method: "POST", headers, body: JSON.stringify({ displayName: "Pilots" }) });
  assert.equal(answer.status, 201);
  await follow(page, "#nav-teams");
  assert.equal(await page.locator(row("Pilots")).count(), 1);
}, { as: TENANT_ADMIN }));

test("an admin without the permission has no link to teams, and no page", () => inConsole("", async (page) => {
  assert.equal(await page.locator("#nav-teams").count(), 0);
  assert.equal((await open(page, world, "/teams")).status(), 403);
}, { as: TEAM_LEAD }));

test("the pages pass axe, and fit a wide and a narrow screen in both languages", () => inConsole("/teams", async (page) => {
  const team = await world.api("POST /tenants/north/teams", { name: "Harbour office", roles: ["accountant"], external_id: "7" });
  const member = await newMember({ name: "Kim Lee" }, { roles: [], teams: [team.name] });
  for (const [width, language] of [[1280, "en"], [320, "fr"]]) {
    await page.setViewportSize({ width, height: 800 });
    for (const route of ["/teams", `/tenants/north/teams/${team.id}`, `/tenants/north/members/${member.id}`]) {
      await open(page, world, `${route}?lang=${language}`);
      assert.deepEqual(await violations(page), [], route);
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth), route);
    }
  }
}, { tenant: "north" }));
