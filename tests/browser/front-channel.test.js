import assert from "node:assert/strict";
import { test } from "node:test";
import { follow, signIn, useBrowser } from "./support/browser.js";
import { received } from "./support/site.js";
import { ONE_TENANT, useWorld } from "./support/world.js";

const withPage = useBrowser();
const world = useWorld();

for (const isHanging of [false, true]) {
  test(`signing out loads a logout page${isHanging ? " that never answers" : ""}, and goes on`, () => withPage(async (page) => {
    const frame = `${world.site.origin}/signed-out`;
    await world.api("PATCH /clients/app", { frontchannel_logout_uri: frame });
    await page.goto(world.authorizeUrl());
    await signIn(page, ONE_TENANT);
    const { id } = await world.tokens(page);

    if (isHanging) await page.route(`${frame}?*`, () => {});
    const query = new URLSearchParams({ client_id: "app", post_logout_redirect_uri: `${world.site.origin}/forward`, state: "a;b'c" });
    await page.goto(`${world.issuer}/logout?${query}`);
    const [request] = await Promise.all([page.waitForRequest(`${frame}?*`), follow(page, "#sign-out")]);
    assert.deepEqual(Object.fromEntries(new URL(request.url()).searchParams), { iss: world.issuer, sid: id.sid });
    assert.deepEqual((await received(page)).fields, { state: "a;b'c" });
  }));
}
