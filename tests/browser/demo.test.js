import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, useBrowser } from "./support/browser.js";
import { useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld({ policy: { demo_mode: true, demo_tenant: "south", demo_roles: ["accountant", "manager"] } });

async function startDemo(page, url, demo_ttl = "60m") {
  await world.api("PATCH /policy", { demo_ttl });
  await page.goto(url);
  await page.selectOption("#role", { label: "Manager" });
  await follow(page, "#start-demo");
}

async function secondsLeft(page) {
  const [minutes, seconds] = (await page.textContent("#demo-countdown")).split(":").map(Number);
  return 60 * minutes + seconds;
}

test("without JavaScript the chosen role reaches the application, and the banner gives minutes", () => withPage(async (page) => {
  await startDemo(page, world.authorizeUrl());
  const { demo, demo_role, tenant, permissions } = (await world.tokens(page)).access;
  assert.deepEqual([demo, demo_role, tenant, permissions], [true, "manager", "south", ["invoices.view"]]);
  await page.goto(`${world.issuer}/demo`);
  assert.equal(await page.textContent("#demo-countdown"), "60 min");
}, { javaScriptEnabled: false }));

test("the banner names the role and counts the seconds down", () => withPage(async (page) => {
  await page.clock.install();
  await startDemo(page, `${world.issuer}/login`);
  assert.match(await page.textContent("#demo-banner"), /Demo as Manager/);
  // The server's clock does not move with the page's, and would set the countdown right again.
  await page.route("**/session", (route) => route.fulfill({ status: 404 }));
  await page.clock.pauseAt(Date.now() + 60_000);
  const before = await secondsLeft(page);
  assert.ok(before > 58 * 60 && before < 60 * 60, `${before} seconds`);
  await page.clock.fastForward("10:00");
  assert.equal(await secondsLeft(page), before - 10 * 60);
}));

test("when the time is up, the page leads back to the chooser", () => withPage(async (page) => {
  await startDemo(page, `${world.issuer}/login`, "4s");
  assert.equal(await page.textContent("#news"), "You have been signed out.");
  assert.ok(await page.isVisible("#demo-form"));
}));
