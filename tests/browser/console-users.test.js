import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, PASSWORD, signIn, submit } from "./support/browser.js";
import { box, confirm, fill, open, refusal, row, send, texts, useConsole } from "./support/console.js";
import { totpApp } from "./support/factors.js";
import { ONE_TENANT } from "./support/world.js";

const { world, withPage, inConsole, newMember } = useConsole({
  policy: { erasure: true, lockout: [{ failures: 3, lock: "15m" }], sign_up: true, sign_up_approval: true, sign_up_tenant: "north" },
});

const stored = ({ id }) => world.api(`GET /users/${id}`);
const find = async (email) => (await world.api(`GET /users?q=${email}`)).items[0];
const names = (page) => texts(page, "#users .person strong");

test("a user is created in steps, and chooses a password with the welcome link", () => inConsole("/new/user", async (page) => {
  const email = "hanako@example.com";
  assert.match(await refusal(page, "#next", { email: ONE_TENANT, name: "山田 花子" }), /Nothing was changed/);
  await send(page, "#next", { email });
  await box(page, "memberships.0.roles:list", "manager").check();
  await refusal(page, "#next");
  assert.equal(await page.getAttribute("#f-memberships-0-tenant", "aria-invalid"), "true");
  await send(page, "#previous", { "memberships-0-tenant": ["north"], "memberships-0-manager": ONE_TENANT, "memberships-0-ends_at": "2099-03-31" });
  await send(page, "#next", { username: "E1042" });
  await send(page, "#next");
  assert.match(await page.innerText("#summary"), /山田 花子.*E1042.*North Harbour.*Manager.*sam@example.com.*2099-03-31/is);
  assert.equal(await find(email), undefined);

  await send(page, "#save");
  assert.equal(await page.textContent("h1"), "山田 花子");
  await withPage(async (theirs) => {
    await theirs.goto((await world.mailbox.take(email)).link);
    await submit(theirs, { password: PASSWORD }, "#set-password");
    await theirs.goto(world.authorizeUrl());
    await signIn(theirs, "E1042");
    assert.deepEqual((await world.tokens(theirs)).access.roles, ["manager"]);
  });
}, { javaScriptEnabled: false }));

test("the list is searched, filtered, sorted and paged", async () => {
  for (const [name, role] of [["Bo Quill", "manager"], ["Al Quill", "accountant"], ["Cy Quill", "manager"]]) await newMember({ name }, { roles: [role] });
  await inConsole("/users", async (page) => {
    await submit(page, { q: "quill" }, "#search");
    assert.deepEqual(await names(page), ["Bo Quill", "Al Quill", "Cy Quill"]);
    await follow(page, "#sort-name");
    assert.deepEqual(await names(page), ["Al Quill", "Bo Quill", "Cy Quill"]);
    await follow(page, "#sort-name");
    await page.selectOption("#filter-role", "manager");
    await follow(page, "#search");
    assert.deepEqual(await names(page), ["Cy Quill", "Bo Quill"]);
    await page.goto(`${page.url()}&limit=1`);
    await follow(page, "#next-page");
    assert.deepEqual(await names(page), ["Bo Quill"]);
    await submit(page, { q: "nobody" }, "#search");
    assert.match(await page.innerText("#empty"), /Nothing matches/);
  });
});

test("a profile is edited, and a refusal keeps what was typed", async () => {
  const user = await newMember({ given_name: "Old", attributes: { desk: "4", floor: "2" } });
  await inConsole(`/users/${user.id}/profile`, async (page) => {
    await refusal(page, "#save", { name: "Émile Rousseau", given_name: "", birthdate: "soon", "address-locality": "Brest", attributes: "desk = 7" });
    assert.equal(await page.getAttribute("#f-birthdate", "aria-invalid"), "true");
    await send(page, "#save", { birthdate: "1990-12-31" });
    assert.equal(await page.textContent("#news"), "Saved.");
    const { name, given_name, address, attributes } = await stored(user);
    assert.deepEqual([name, given_name ?? null, address.locality, attributes], ["Émile Rousseau", null, "Brest", { desk: "7" }]);
  });
});

test("a membership gets other roles, moves to another tenant, and ends", async () => {
  const user = await newMember({}, { department: "Sales", manager: ONE_TENANT });
  await inConsole(`/users/${user.id}`, async (page) => {
    await follow(page, "#edit-north");
    await box(page, "roles:list", "accountant").uncheck();
    await box(page, "roles:list", "manager").check();
    await send(page, "#save", { teams: "quay\nyard" });
    assert.deepEqual(await texts(page, "#membership-north dd"), ["Manager", "Sales", "quay, yard", ONE_TENANT]);
    await follow(page, "#edit-north");
    await send(page, "#move", { tenant: ["south"] });
    assert.deepEqual((await stored(user)).memberships.map(({ tenant, roles }) => [tenant, roles]), [["south", ["manager"]]]);
    await follow(page, "#edit-south");
    await confirm(page, "#end");
    assert.deepEqual((await stored(user)).memberships, []);
  });
});

test("a bulk action reaches the selected users alone, and keeps the filter", async () => {
  for (const name of ["Al Bulk", "Bo Bulk", "Cy Bulk"]) await newMember({ name });
  await inConsole("/users?q=bulk", async (page) => {
    assert.ok(await page.isHidden("#apply-bulk"));
    await page.check("#pick-all");
    await send(page, "#apply-bulk", { action: ["add_roles"], roles: ["manager"] });
    assert.equal(await page.locator(row("Manager")).count(), 3);
    await page.check(`${row("Bo Bulk")} .pick input`);
    await send(page, "#apply-bulk", { action: ["deactivate"] });
    assert.deepEqual(await texts(page, `${row("Deactivated")} strong`), ["Bo Bulk"]);
  }, { tenant: "north" });
});

test("a user is deactivated after a question, reactivated with the old access, and erased", async () => {
  const user = await newMember();
  await inConsole(`/users/${user.id}`, async (page) => {
    await page.click("#deactivate");
    await page.click("#deactivate-form >> text=Cancel");
    assert.equal((await stored(user)).status, "active");
    await confirm(page, "#deactivate");
    assert.equal(await page.innerText("#status"), "Deactivated");
    await send(page, "#activate");
    assert.deepEqual(await texts(page, "#status, #membership-north dd"), ["Active", "Accountant"]);

    await confirm(page, "#verify");
    await confirm(page, "#promote");
    const { email_verified, instance_admin } = await stored(user);
    assert.deepEqual([email_verified, instance_admin], [true, true]);
    await confirm(page, "#demote");
    await confirm(page, "#erase");
    assert.equal((await open(page, world, `/users/${user.id}`)).status(), 404);
  });
});

test("someone who has lost their phone and is locked out is helped back in", () => withPage(async (theirs) => {
  const email = await world.newUser();
  await theirs.goto(world.authorizeUrl({ acr_values: "mfa" }));
  await signIn(theirs, email);
  await follow(theirs, "#kind-totp");
  await submit(theirs, { code: totpApp(await theirs.getAttribute("#totp-uri", "href")).code() }, "#verify");
  await theirs.context().clearCookies();
  await theirs.goto(world.authorizeUrl());
  for (let attempt = 0; attempt < 3; attempt++) await signIn(theirs, email, "a wrong guess");

  await inConsole("", async (page) => {
    await follow(page, `#locked_accounts >> text=${email}`);
    await send(page, "#unlock");
    assert.equal((await find(email)).locked, false);
    await confirm(page, "#remove-factor-1");
    await send(page, "#logout");
    await send(page, "#force-change");
    assert.ok(await page.isVisible("#must-change"));
    await send(page, "#reset-link");
    await theirs.goto(await page.textContent("#link"));
  });
  await submit(theirs, { password: `new ${PASSWORD}` }, "#set-password");
  await theirs.goto(world.authorizeUrl());
  await signIn(theirs, email, `new ${PASSWORD}`);
  assert.equal((await world.tokens(theirs)).person.email, email);
}));

test("someone who has signed up is approved from the first page", () => withPage(async (theirs) => {
  const email = "newcomer@example.com";
  await theirs.goto(world.authorizeUrl());
  await follow(theirs, "#sign-up");
  await submit(theirs, { email, name: "New", password: PASSWORD }, "#create-account");
  await submit(theirs, { code: (await world.mailbox.take(email)).code }, "#continue");
  await inConsole("", async (page) => {
    await follow(page, "#awaiting_approval a");
    await send(page, "#approve");
    assert.equal((await find(email)).status, "active");
  });
}));

test("an invitation is sent, sent again and revoked", () => inConsole("/invitations", async (page) => {
  const email = "guest@example.com";
  await follow(page, "#choose-south");
  await fill(page, { email });
  await box(page, "roles:list", "manager").check();
  await send(page, "#save");
  const first = await page.textContent("#link");
  assert.ok((await world.mailbox.take(email)).link.startsWith(first));
  await submit(page, { q: "guest" }, "#search");
  assert.match(await page.innerText(row(email)), /Manager\s+Open/);
  await send(page, "#resend-1");
  const second = await page.textContent("#link");
  const works = async (link) => (await fetch(link)).ok;
  assert.deepEqual([await works(first), await works(second)], [false, true]);
  await send(page, "#revoke-1");
  assert.equal(await works(second), false);
}));
