import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { scan } from "./support/camera.js";
import { askAsDevice, DEVICE_GRANT } from "./support/device.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

test("the QR code on a device leads to its approval", () => withPage(async (page) => {
  await world.api("PUT /clients/display", { grant_types: [DEVICE_GRANT], token_endpoint_auth_method: "none" });
  const device = await askAsDevice(world, "display");
  await page.goto(world.site.origin);
  await page.setContent(`<img src="${device.qr_code_uri}">`);
  const link = await scan(page);
  assert.equal(link, device.verification_uri_complete);

  await page.goto(link);
  await follow(page, "#continue");
  await signIn(page, ONE_TENANT);
  await follow(page, "#allow");
  assert.ok(await page.isVisible("#device-connected"));
  assert.equal((await device.poll()).token_type, "Bearer");
}));
