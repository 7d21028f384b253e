import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { test } from "node:test";
import { follow } from "./support/browser.js";
import { box, confirm, eventually, fill, INSTANCE_ADMIN, open, refusal, row, send, startReceiver, TENANT_ADMIN, texts, useConsole } from "./support/console.js";

const { world, inConsole, newMember } = useConsole({ services: { receiver: startReceiver } });

async function tokenStatus(client_id, client_secret) {
  const body = new URLSearchParams({ grant_type: "client_credentials", client_id, client_secret });
  return (await fetch(`${world.issuer}/token`, { method: "POST", body })).status;
}

async function apiStatus(key, path) {
  return (await fetch(`${world.issuer}/api/v1${path}`, { headers: { Authorization: `Bearer ${key}` } })).status;
}

test("an application is connected, its secret is shown once, and its sign-in is tried", () => inConsole("/new/client", async (page) => {
  await box(page, "modules:list", "billing").check();
  await send(page, "#save", { client_name: "Berth planner", redirect_uris: `${world.site.origin}/planner` });
  const secret = await page.textContent("#secret");
  await page.click("[data-copy=secret]");
  await page.waitForSelector("[data-copy=secret] >> text=Copied");
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), secret);
  assert.match(await page.textContent("#snippet-node"), /"berth-planner"/);

  await follow(page, "#try");
  await follow(page, "button:has-text('North Harbour')");
  assert.equal(await page.textContent("h1"), "The sign-in works");
  assert.match(await page.textContent("#id_token"), /"aud": "berth-planner"/);
  assert.match(await page.innerText("#summary"), /north.*invoices\.send, invoices\.view/s);
  await follow(page, "#back");
  assert.ok(!(await page.content()).includes(secret));
}, { permissions: ["clipboard-read", "clipboard-write"] }));

test("a service gets a role, and a new secret with or without an overlap", () => inConsole("/new/client", async (page) => {
  await box(page, "_kind", "service").check();
  await box(page, "modules:list", "billing").check();
  await send(page, "#save", { client_name: "Nightly" });
  const secrets = [await page.textContent("#secret")];
  const statuses = () => Promise.all(secrets.map((secret) => tokenStatus("nightly", secret)));
  await follow(page, ".tabs >> text=Settings");
  await box(page, "memberships.0.roles:list", "accountant").check();
  await send(page, "#save", { "memberships-0-tenant": ["north"] });
  await send(page, "#rotate");
  secrets.push(await page.textContent("#secret"));
  assert.deepEqual(await statuses(), [200, 200]);
  await send(page, "#rotate", { overlap: ["0s"] });
  secrets.push(await page.textContent("#secret"));
  // A reload neither shows the secret again nor replaces it.
  await page.reload();
  assert.ok(await page.isHidden("#secret"));
  assert.deepEqual(await statuses(), [401, 401, 200]);
  await confirm(page, "#delete");
  assert.deepEqual(await statuses(), [401, 401, 401]);
}));

test("a module is declared, extended and deleted", () => inConsole("/new/module", async (page) => {
  await send(page, "#save", { name: "Berths", audience: "https://berths.example.com", permissions: "berths.view" });
  await send(page, "#save", { permissions: "berths.view\nberths.book" });
  assert.deepEqual((await world.api("GET /modules/berths")).permissions.sort(), ["berths.book", "berths.view"]);
  await confirm(page, "#delete");
  assert.equal(await page.locator(row("Berths")).count(), 0);
}));

for (const as of [INSTANCE_ADMIN, TENANT_ADMIN]) {
  test(`a sign-in provider is added, changed without its secret, and deleted by ${as}`, () => inConsole("/new/upstream", async (page) => {
    await fill(page, { kind: ["oidc"], id: "partner", issuer: world.receiver.origin, client_id: "wardkey", client_secret: "what the partner gave" });
    assert.equal(await page.textContent("#callback"), `${world.issuer}/login/upstream/partner/callback`);
    await send(page, "#save");
    assert.ok(!(await page.content()).includes("what the partner gave"));
    await fill(page, { name: "Partner", "provision-tenant": ["north"] });
    await box(page, "provision.roles:list", "accountant").check();
    await send(page, "#save");
    const { name, provision, tenant } = await world.api("GET /upstreams/partner");
    assert.deepEqual([name, provision.roles, tenant ?? null], ["Partner", ["accountant"], as === TENANT_ADMIN ? "north" : null]);
    await confirm(page, "#delete");
    assert.ok(await page.isVisible("#empty"));
  }, { as }));
}

test("an API key has the chosen rights alone, is rotated with grace, and is revoked at once", () => inConsole("/new/api-key", async (page) => {
  await box(page, "permissions:list", "iam.members.view").check();
  await refusal(page, "#save", { name: "Payroll" });
  assert.equal(await page.getAttribute("#f-tenant", "aria-invalid"), "true");
  await send(page, "#save", { tenant: ["south"] });
  const first = await page.textContent("#secret");
  assert.deepEqual([await apiStatus(first, "/tenants/south/members"), await apiStatus(first, "/audit")], [200, 403]);
  await confirm(page, `${row("Payroll")} button[id^=rotate-][popovertarget]`);
  const second = await page.textContent("#secret");
  const statuses = () => Promise.all([first, second].map((key) => apiStatus(key, "/tenants/south/members")));
  assert.deepEqual(await statuses(), [200, 200]);
  await confirm(page, `${row("Payroll")} button[id^=revoke-][popovertarget]`);
  assert.deepEqual(await statuses(), [401, 401]);
}));

test("a key with all rights is made only once no single permission is ticked", () => inConsole("/new/api-key", async (page) => {
  await box(page, "permissions:list", "iam.audit.view").check();
  await box(page, "_rights", "all").check();
  await refusal(page, "#save", { name: "Provisioning" });
  await box(page, "permissions:list", "iam.audit.view").click();
  await send(page, "#save");
  assert.equal(await apiStatus(await page.textContent("#secret"), "/clients"), 200);
}));

test("a webhook's failure is logged, and its message is sent again, signed", () => inConsole("/new/webhook", async (page) => {
  const { receiver } = world;
  await page.click("summary >> text=Members and roles");
  await box(page, "_events", "member_added").check();
  await send(page, "#save", { url: `${receiver.origin}/hook`, name: "CRM", retries: ["0"] });
  const here = await page.$eval("#webhook-form", (form) => form.action);
  receiver.status = 503;
  const user = await newMember();
  await eventually(page, here, row("Failed"));
  assert.match(await page.innerText(row("Member added")), /503/);
  await open(page, world, "");
  await follow(page, "#failing_webhooks a");

  receiver.status = 204;
  await confirm(page, "#rotate");
  const key = Buffer.from((await page.textContent("#secret")).replace("whsec_", ""), "base64");
  await send(page, "#replay-1");
  await eventually(page, here, row("Delivered"));
  const { headers, body } = receiver.messages.at(-1);
  const signature = createHmac("sha256", key).update(`${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`).digest("base64");
  assert.ok(headers["webhook-signature"].split(" ").includes(`v1,${signature}`));
  assert.ok(body.includes(user.id));

  await send(page, "#test");
  assert.equal((await texts(page, "#deliveries .main"))[0], "Webhook tested");
  await send(page, "#save", { disabled: true });
  assert.ok(await page.isHidden("#test"));
  await confirm(page, "#delete");
  assert.ok(await page.isVisible("#empty"));
}, { as: TENANT_ADMIN }));

test("the signing keys are rotated", () => inConsole("/signing-keys", async (page) => {
  const signing = () => texts(page, `${row("Signing")} code`);
  const before = await signing();
  await send(page, "#rotate");
  const after = await signing();
  assert.equal(after.length, before.length);
  assert.deepEqual(after.filter((id) => before.includes(id)), []);
}));
