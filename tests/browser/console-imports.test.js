import assert from "node:assert/strict";
import { test } from "node:test";
import { confirm, download, send, switchTo, texts, useConsole } from "./support/console.js";

const { world, inConsole } = useConsole();

const FILE = "Staff\nContact;First name;Born;Role\nnew1@example.com;<b>Kim</b>;03/04/1990;Accountant\nnew2@example.com;Lee;;Pilot\n";

test("a file is uploaded, mapped, checked, previewed and run", () => inConsole("/imports", async (page) => {
  await switchTo(page, "north");
  await page.setInputFiles("#upload", { name: "staff.csv", mimeType: "text/csv", buffer: Buffer.from(FILE) });
  await send(page, "#save");
  assert.match(await page.innerText("#problem"), /no column is known to hold the email address/);

  await page.getByLabel("Contact", { exact: true }).selectOption("email");
  await send(page, "#check");
  await page.waitForSelector("#errors");
  assert.match((await texts(page, "#errors td")).join(" "), /^3 birthdate: .* date_order .* 4 roles: the tenant has no role "Pilot"$/);
  assert.match((await download(page, "#download-errors")).content, /"staff.csv","4","roles/);

  await send(page, "#check", { date_order: ["day-first"] });
  assert.match(await page.innerText("#preview"), /<b>Kim<\/b>\s+new1@example.com\s+Accountant\s+1990-04-03/);
  assert.deepEqual((await world.api("GET /users?q=new1")).items, []);

  await page.getByLabel("Import the good rows").check();
  await send(page, "#run");
  await page.waitForSelector("#to-users");
  assert.deepEqual(await texts(page, "#created, #failed"), ["1", "1"]);
  assert.equal((await world.api("GET /users?q=new1")).items[0].birthdate, "1990-04-03");
  await confirm(page, "#delete");
  assert.deepEqual((await world.api("GET /tenants/north/imports")).items, []);
}));
