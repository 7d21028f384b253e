import assert from "node:assert/strict";
import { test } from "node:test";
import { PNG } from "pngjs";
import { follow } from "./support/browser.js";
import { box, confirm, download, eventually, fill, INSTANCE_ADMIN, open, refusal, row, send, TENANT_ADMIN, texts, useConsole } from "./support/console.js";

const { world, withPage, inConsole, newMember } = useConsole();

const LOGO = { name: "logo.png", mimeType: "image/png", buffer: PNG.sync.write(new PNG({ width: 48, height: 24 })) };

const widthOf = (page, image) => page.$eval(image, (element) => element.decode().then(() => element.naturalWidth));
const colourOf = (page, button) => page.$eval(button, (element) => getComputedStyle(element).backgroundColor);

test("branding is previewed as it is typed, and then reaches the sign-in page", () => inConsole("/settings/branding", async (page) => {
  await page.setInputFiles("#f-logo", { ...LOGO, buffer: Buffer.from("not an image") });
  await refusal(page, "#save", { name: "Harbour ID", accent_color: "#0b6b4f" });
  assert.equal(await page.getAttribute("#f-logo", "aria-invalid"), "true");
  await page.setInputFiles("#f-logo", LOGO);
  await fill(page, { name: "Harbour Pass" });
  const expected = ["Harbour Pass", "rgb(11, 107, 79)", 48];
  assert.deepEqual([await page.textContent("#preview-name"), await colourOf(page, "#brand-preview .button"), await widthOf(page, "#preview-logo")], expected);
  await send(page, "#save");
  await withPage(async (visitor) => {
    await visitor.goto(`${world.issuer}/login`);
    assert.deepEqual([await visitor.innerText(".brand"), await colourOf(visitor, "#sign-in"), await widthOf(visitor, ".brand img")], expected);
  });
  await box(page, "logo:remove", "on").check();
  await send(page, "#save");
  assert.equal((await world.api("GET /branding")).logo ?? null, null);
}));

test("the policy's form changes what was edited, and nothing else", () => inConsole("/settings/policy", async (page) => {
  const before = await world.api("GET /policy");
  await refusal(page, "#save", { password_min_length: "14", invitation_ttl: "a while" });
  assert.equal(await page.getAttribute("#f-invitation_ttl", "aria-invalid"), "true");
  await send(page, "#save", { invitation_ttl: "3d", show_attempts_left: !before.show_attempts_left });
  assert.deepEqual(await world.api("GET /policy"), { ...before, password_min_length: 14, invitation_ttl: "3d", show_attempts_left: !before.show_attempts_left });
}));

test("the organisation's time zone, date format and language are set", () => inConsole("/settings", async (page) => {
  await send(page, "#save", { legal_name: "Harbours Ltd", time_zone: "Europe/Paris", date_format: ["DD.MM.YYYY"] });
  await send(page, "#save-language", { default_language: ["fr"] });
  assert.equal((await world.api("GET /policy")).default_language, "fr");
  await world.api("PATCH /policy", { default_language: "en" });
  await open(page, world, "/audit");
  assert.match(await page.innerText(".lead"), /Europe\/Paris/);
  assert.match(await page.innerText("#entries time"), /^\d\d\.\d\d\.\d{4}/);
}));

test("a tenant's admin sets the tenant's own profile, branding and policy", () => inConsole("/settings", async (page) => {
  await send(page, "#save", { "organisation-legal_name": "North Harbour Ltd" });
  await follow(page, ".tabs >> text=Branding");
  await page.setInputFiles("#f-branding-logo", LOGO);
  await send(page, "#save", { "branding-name": "North ID" });
  assert.deepEqual([await page.innerText(".top .brand"), await widthOf(page, ".top .brand img")], ["North ID", 48]);
  await follow(page, ".tabs >> text=Policy");
  await send(page, "#save", { "policy-password_min_length": "20" });
  const { organisation, policy } = await world.api("GET /tenants/north");
  assert.equal(organisation.legal_name, "North Harbour Ltd");
  assert.deepEqual(Object.entries(policy).filter(([, value]) => value !== null), [["password_min_length", 20]]);
}, { as: TENANT_ADMIN }));

test("a mail is worded with the toolbar and as source, previewed, tested, saved and reset", () => inConsole("/settings/mail/invitation/en", async (page) => {
  const stored = () => world.api("GET /mail-templates/invitation/en");
  const [standard, preview] = [await stored(), page.frameLocator("#mail-preview")];
  await preview.getByText("Accept the invitation").waitFor();
  await page.click("#editor");
  await page.keyboard.press("Control+End");
  await page.keyboard.press("Enter");
  await page.click("#format-bold");
  await page.keyboard.type("Ahoy from ");
  await page.click("[data-insert='{{organisation}}']");
  await page.click("#preview");
  await preview.locator("strong", { hasText: "Ahoy from Example Harbour" }).waitFor();
  await page.click("#show-source");
  const body = await page.inputValue("#f-body");
  assert.equal(body, `${standard.body.trim()}\n\n**Ahoy from {{organisation}}**`);

  await fill(page, { body: `${body} {{password}}` });
  await page.click("#preview");
  assert.match(await preview.locator("#error").innerText(), /password/);
  assert.match(await refusal(page, "#save"), /password/);
  assert.ok(await page.isVisible("#f-body"));
  await send(page, "#test", { body });
  assert.match((await world.mailbox.take(INSTANCE_ADMIN)).html, /Ahoy from/);
  assert.deepEqual(await stored(), standard);

  await send(page, "#save");
  await world.api("POST /tenants/south/invitations", { email: "guest@example.com", roles: ["manager"] });
  assert.match((await world.mailbox.take("guest@example.com")).html, /Ahoy from South Harbour/);
  await confirm(page, "#reset");
  assert.deepEqual(await stored(), standard);
}));

test("a notification rule rings the console's bell", () => inConsole("/new/notification-rule", async (page) => {
  await box(page, "channels:list", "mail").uncheck();
  await send(page, "#save", { name: "Joiners", _patterns: "member_add*" });
  const user = await newMember();
  await eventually(page, `${world.issuer}/admin/notifications`, row("Member added"));
  assert.equal(await page.innerText("#unread"), "1");
  assert.match(await page.innerText(row("Member added")), new RegExp(user.email));
  await send(page, "#mark-read");
  assert.ok(await page.isHidden("#unread"));

  await open(page, world, "/settings/notifications");
  await follow(page, `${row("Joiners")} a`);
  await send(page, "#save", { name: "Newcomers" });
  assert.match(await page.innerText(row("Newcomers")), new RegExp(`member_add\\*.*${TENANT_ADMIN}.*In the console`, "s"));
  await follow(page, `${row("Newcomers")} a`);
  await confirm(page, "#delete");
  assert.equal(await page.locator(row("Newcomers")).count(), 0);
}, { as: TENANT_ADMIN }));

test("a directory file is exported, planned and applied", () => inConsole("/settings/directory", async (page) => {
  const { name, content } = await download(page, "#export");
  await page.setInputFiles("#upload", { name, mimeType: "text/plain", buffer: Buffer.from(content) });
  await send(page, "#preview");
  assert.deepEqual(await texts(page, "#steps li"), ["Nothing: all is as the file says."]);

  assert.match(await refusal(page, "#preview", { file: "\n[[roles]\n" }), /line 2/);
  await send(page, "#preview", { file: `[[roles]]\nid = "accountant"\npermissions = ["invoices.*"]` });
  assert.match(await page.innerText("#effects"), /sam@example.com.*Gain invoices.send/s);
  const permissions = async () => (await world.api("GET /roles/accountant")).permissions;
  assert.deepEqual(await permissions(), ["invoices.view"]);
  await send(page, "#save");
  assert.deepEqual(await permissions(), ["invoices.*"]);
}));
