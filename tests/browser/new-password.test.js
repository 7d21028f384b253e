import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, useBrowser } from "./support/browser.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

async function openForm(page) {
  const rules = { password_max_length: 64, password_classes: ["upper", "digit"], password_min_classes: 3 };
  await world.api("PATCH /policy", rules);
  await page.goto(await world.resetLink(ONE_TENANT));
}

function rulesMet(page) {
  return page.$$eval("#password-hint .met", (items) => items.map((item) => item.dataset.rule));
}

test("each rule is ticked off while it is met", () => withPage(async (page) => {
  await openForm(page);
  for (const [typed, met] of [
    ["É", ["upper"]],
    ["É7", ["upper", "digit"]],
    ["É7é", ["upper", "digit", "classes"]],
    ["a".repeat(12), ["length"]],
    ["a".repeat(65), []],
    // Eleven characters to the server, and twice as many to `String.length`.
    ["🦦".repeat(11), []],
    ["e\u0301".repeat(11), []],
  ]) {
    await page.fill("#password", typed);
    assert.deepEqual(await rulesMet(page), met, typed);
  }
}));

test("a screen reader is told of a tick, and the server agrees with the ticks", () => withPage(async (page) => {
  await openForm(page);
  const spoken = () => page.textContent("[data-rule=upper][aria-live=polite]");
  await page.keyboard.type("loutre 7 lanterne");
  assert.equal(await spoken(), "Has an upper-case letter");
  await follow(page, "#set-password");
  assert.match(await page.textContent("#error"), /needs an upper-case letter/);

  await page.fill("#password", "Étier 7 lanterne");
  assert.equal(await spoken(), "Has an upper-case letter (met)");
  await follow(page, "#set-password");
  assert.ok(await page.isVisible("#password-set"));
}));
