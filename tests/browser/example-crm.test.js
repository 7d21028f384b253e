import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";
import { violations } from "./support/axe.js";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { box, row, send, texts } from "./support/console.js";
import { freePorts } from "./support/listener.js";
import { startProcess } from "./support/process.js";
import { BINARY } from "./support/wardkey.js";

const withPage = useBrowser();
const ports = await freePorts(4);
const [issuer, home] = ports.map((port) => `http://localhost:${port}`);
const launch = () => startProcess(fileURLToPath(new URL("../../examples/crm/start", import.meta.url)), [], {
  env: { BINARY, PORTS: ports.join(" ") },
  ready: /password is: .*\n/,
});
const started = launch();
before(() => started);
after(async () => (await started).stop());
const password = async () => (await started).output.match(/password is: (.*)/)[1];

async function enter(page, user, tenant) {
  await page.goto(home);
  await follow(page, "#sign-in");
  await signIn(page, `${user}@example.com`, await password());
  if (tenant) await follow(page, `#tenant-${tenant}`);
}

test("each role lands on its page, and each module guards its actions and its tenant", () => withPage(async (page) => {
  await enter(page, "manager", "north");
  assert.equal(page.url(), `${home}/invoices`);
  assert.deepEqual(await violations(page), []);
  for (const [module, item, status] of [["invoices", "i1", "sent"], ["berths", "b1", "reserved"], ["clients", "c1", "contacted"]]) {
    await follow(page, `nav a[href="/${module}"]`);
    await follow(page, `#${item} button`);
    assert.equal(await page.innerText(`#${item} .status`), status);
  }

  await follow(page, "#switch-tenant");
  await follow(page, "#tenant-south");
  assert.equal(page.url(), `${home}/berths`);
  assert.equal(await page.innerText("#who"), "Morgan Example, viewer in south");
  for (const [module, item] of [["invoices", "i3"], ["berths", "b3"], ["clients", "c3"]]) {
    await page.goto(`${home}/${module}`);
    assert.equal(await page.locator(`tbody tr, tr:not(#${item}) button`).count(), 1);
    // The button is a courtesy; the module decides.
    assert.ok(await page.isDisabled(`#${item} button`));
    await page.$eval(`#${item} button`, (button) => (button.disabled = false));
    assert.equal((await follow(page, `#${item} button`)).status(), 403);
    assert.match(await page.innerText("#error"), /this needs the permission/);
  }
}));

test("an admin demotes a user, and every module refuses the old token", () => withPage(async (page) => {
  const verdicts = () => texts(page, "[id^=verdict]");
  await enter(page, "agent");
  assert.equal(page.url(), `${home}/clients`);
  await follow(page, 'nav a[href="/token"]');
  assert.deepEqual(await verdicts(), ["200 OK", "403 this needs the permission invoices.view", "200 OK"]);

  await withPage(async (admin) => {
    await admin.goto(`${issuer}/admin/users`);
    await signIn(admin, "director@example.com", await password());
    await follow(admin, `${row("Alex Example")} a`);
    await follow(admin, "#edit-north");
    await box(admin, "roles:list", "sales_agent").uncheck();
    await box(admin, "roles:list", "viewer").check();
    await send(admin, "#save");
  });
  // How soon is the benchmark's matter.
  for (const end = Date.now() + 20_000; Date.now() < end && (await verdicts()).some((verdict) => !verdict.startsWith("401"));) await follow(page, "#ask");
  assert.deepEqual(await verdicts(), Array(3).fill("401 the token is revoked"));

  await follow(page, 'nav a[href="/clients"]');
  assert.equal(await page.innerText("#who"), "Alex Example, viewer in north");
  assert.ok(await page.isDisabled("#c1 button"));
}));

test("a sign-out in one tab ends the others", () => withPage(async (page) => {
  await enter(page, "director");
  const other = await page.context().newPage();
  await other.goto(`${home}/berths`);
  await follow(page, "#sign-out");
  await other.waitForURL(`${home}/signed-out`);
  await follow(other, "#sign-in");
  assert.ok(await other.isVisible("#login-form"));
}));

test("an idle page warns, stays if asked, and leaves if not", () => withPage(async (page) => {
  await page.clock.install();
  await enter(page, "director");
  const warning = page.getByRole("alertdialog");
  await page.clock.fastForward("28:00");
  assert.ok(await warning.isHidden());
  await page.clock.fastForward("01:05");
  assert.match(await warning.innerText(), /signed out in 0:[1-5]\d/);
  assert.deepEqual(await violations(page), []);
  const [refresh] = await Promise.all([page.waitForResponse(`${home}/keep-alive`), page.keyboard.press("Enter")]);
  assert.equal(refresh.status(), 204);
  await warning.waitFor({ state: "hidden" });
  await page.clock.fastForward("29:05");
  assert.ok(await warning.isVisible());
  await Promise.all([page.waitForURL(`${home}/signed-out`), page.clock.fastForward("01:00")]);
}));

test("a demo visitor sees the banner, and can change nothing", () => withPage(async (page) => {
  await page.goto(`${home}/login`);
  await page.selectOption("[name=role]", "sales_manager");
  await follow(page, "#start-demo");
  await page.goto(`${home}/invoices`);
  assert.match(await page.innerText("#wardkey-demo-banner"), /Demo as sales_manager/);
  assert.ok(await page.isDisabled("#i3 button"));
}));

test("a second start says that the ports are taken", async () => {
  await assert.rejects(launch(), /Port \d+ is taken/);
});
