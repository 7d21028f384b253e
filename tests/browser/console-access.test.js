import assert from "node:assert/strict";
import { test } from "node:test";
import { follow } from "./support/browser.js";
import { box, confirm, open, refusal, row, send, TEAM_LEAD, TENANT_ADMIN, texts, useConsole } from "./support/console.js";
import { ONE_TENANT, TWO_TENANTS } from "./support/world.js";

const { world, inConsole, newMember } = useConsole();

const permission = (page, name) => box(page, "_permissions", name);
const sections = (page) => texts(page, "#sections > a");

test("a role is copied, and its grid is previewed before it is saved", () => inConsole("/roles/accountant", async (page) => {
  await follow(page, "#clone");
  await send(page, "#save", { name: "Crédit control" });
  const holder = await newMember({}, { roles: ["credit-control"] });
  const permissions = async () => (await world.api("GET /roles/credit-control")).permissions;

  await permission(page, "invoices.view").uncheck();
  await permission(page, "invoices.send").check();
  await page.selectOption("[name='_reach.invoices.send']", "team");
  await send(page, "#preview");
  assert.match(await page.innerText("#effects"), new RegExp(`1 user.*${holder.email}.*Gain invoices.send:team.*Lose invoices.view`, "s"));
  assert.deepEqual(await permissions(), ["invoices.view"]);
  await send(page, "#save");
  assert.deepEqual(await permissions(), ["invoices.send:team"]);

  await page.click("#delete");
  assert.match(await refusal(page, "#delete-confirm"), /Nothing was changed/);
}, { as: TENANT_ADMIN }));

test("a change after the preview must be previewed too", () => inConsole("/roles/manager", async (page) => {
  await send(page, "#preview");
  assert.ok(await page.isVisible("#save"));
  await permission(page, "invoices.send").uncheck();
  assert.ok(await page.isHidden("#effects"));
}));

test("a role and a tenant are made from nothing, and deleted", () => inConsole("/new/role", async (page) => {
  await send(page, "#save", { name: "Night watch", level: ["7"] });
  const { level, tenant, permissions } = await world.api("GET /roles/night-watch");
  assert.deepEqual([level, tenant ?? null, permissions], [7, null, []]);
  await confirm(page, "#delete");
  assert.equal(await page.locator(row("Night watch")).count(), 0);

  await follow(page, "#nav-tenants");
  await send(page, "#save", { name: "East Harbour" });
  await confirm(page, "#delete-east-harbour");
  assert.deepEqual(await texts(page, "#tenants .main"), ["North Harbour", "South Harbour"]);
}));

test("an override changes one tenant, and is named where access is explained", () => inConsole("/roles/accountant", async (page) => {
  await follow(page, "#override");
  await permission(page, "invoices.view").uncheck();
  await permission(page, "invoices.send").check();
  await send(page, "#preview");
  assert.match(await page.innerText("#effects"), new RegExp(`South Harbour.*${TWO_TENANTS}`, "s"));
  await send(page, "#save");
  assert.equal(await page.locator(".cell.differs").count(), 2);

  await follow(page, "#nav-users");
  await follow(page, `${row(TWO_TENANTS)} .person`);
  const user = page.url();
  await follow(page, "#explain-north");
  assert.match(await page.innerText(row("invoices.view")), /All\s+The role Accountant gives it/);
  await page.goto(user);
  await follow(page, "#explain-south");
  assert.match(await page.innerText(row("invoices.view")), /Withheld.*This tenant withholds it from the role Accountant/s);
  await follow(page, `${row("invoices.send")} a`);
  assert.match(await page.innerText(`#holders ${row(TWO_TENANTS)}`), /Accountant/);
}, { tenant: "south" }));

test("an access review confirms one member and removes another, on record", async () => {
  const leaver = await newMember();
  await inConsole("/reviews", async (page) => {
    await send(page, "#save", { name: "Spring review" });
    assert.equal(await page.locator(`${row(TENANT_ADMIN)} button`).count(), 0);
    await send(page, `${row(ONE_TENANT)} [id^=confirm-]`);
    await confirm(page, `#remove-${leaver.id}`);
    await confirm(page, "#close");
    assert.match(await page.innerText("#tally"), /^1 confirmed, 1 removed/);
    assert.match(await page.innerText(row(leaver.email)), new RegExp(`${TENANT_ADMIN}.*Removed`, "s"));
    assert.equal(await page.locator("#members button").count(), 0);
    assert.deepEqual((await world.api(`GET /users/${leaver.id}`)).memberships, []);
  }, { as: TENANT_ADMIN });
});

test("a tenant's admin is offered nothing of the instance, and no link that is refused", () => inConsole("", async (page) => {
  assert.deepEqual(await sections(page), [
    "Overview", "Users", "Invitations", "Teams", "Access reviews", "Roles", "Permissions", "Sign-in providers", "API keys", "Webhooks",
    "Import", "Export", "Clean-up", "Audit log", "Settings",
  ]);
  assert.deepEqual(await refusedLinks(page), []);
  await open(page, world, "/roles/manager");
  assert.ok(await permission(page, "invoices.view").isDisabled());
  assert.ok(await page.isVisible("#read-only"));
  assert.equal((await open(page, world, "/clients")).status(), 403);
}, { as: TENANT_ADMIN }));

test("a team's lead sees and adds only members of the team", async () => {
  const [inside, outside] = [await newMember({}, { teams: ["quay"] }), await newMember({}, { teams: ["yard"] })];
  await inConsole("/new/user", async (page) => {
    assert.deepEqual(await sections(page), ["Overview", "Users", "Roles", "Permissions", "Export"]);
    await send(page, "#next", { email: "deckhand@example.com" });
    assert.equal(await box(page, "memberships.0.roles:list", "owner").count(), 0);
    await box(page, "memberships.0.roles:list", "accountant").check();
    await send(page, "#next");
    await send(page, "#save");
    await follow(page, "#nav-users");
    assert.deepEqual(await texts(page, "#users .person strong"), ["Tia Lead", inside.email, "deckhand@example.com"]);
    assert.deepEqual(await refusedLinks(page), []);
    assert.equal((await open(page, world, `/users/${outside.id}`)).status(), 404);
  }, { as: TEAM_LEAD });
});

test("the console is used with the keyboard alone", async () => {
  const user = await newMember({ name: "Kim Keys" });
  await inConsole("/users", async (page) => {
    const { keyboard } = page;
    const focused = () => page.evaluate(() => document.activeElement.id || document.activeElement.textContent);
    const enter = () => Promise.all([page.waitForNavigation(), keyboard.press("Enter")]);
    const tabTo = async (selector) => {
      for (let presses = 0; !(await page.locator(`${selector}:focus`).count()); presses++) {
        assert.ok(presses < 40, `Tab does not reach ${selector}`);
        await keyboard.press("Tab");
      }
    };
    const skip = async () => {
      await keyboard.press("Tab");
      await keyboard.press("Enter");
      assert.equal(await focused(), "content");
    };
    await keyboard.press("/");
    await keyboard.type("keys");
    await enter();
    await skip();
    await tabTo(".person");
    await enter();
    await skip();
    await tabTo("#deactivate");
    await keyboard.press("Enter");
    assert.equal(await focused(), "Cancel");
    await keyboard.press("Escape");
    assert.equal(await focused(), "deactivate");
    await keyboard.press("Enter");
    await keyboard.press("Tab");
    await enter();
    assert.equal((await world.api(`GET /users/${user.id}`)).status, "deactivated");
  });
});

/** Follows the console's links from this page on, one of each kind, and returns those that fail. */
function refusedLinks(page) {
  return page.evaluate(async () => {
    const [kinds, waiting, refused] = [new Set(), [location.href], []];
    for (const url of waiting) {
      const response = await fetch(url);
      if (!response.ok) refused.push(`${response.status} ${url}`);
      for (const { href } of new DOMParser().parseFromString(await response.text(), "text/html").querySelectorAll("a[href^='/admin']:not([hreflang])")) {
        const kind = new URL(href).pathname.replace(/[0-9a-f-]{36}|(?<=\/(mail|permissions)\/).*/, "");
        if (!kinds.has(kind)) waiting.push(href);
        kinds.add(kind);
      }
    }
    return kinds.size > 3 ? refused : ["the pages have hardly any links"];
  });
}
