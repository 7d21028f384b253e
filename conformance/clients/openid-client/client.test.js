// @ts-check

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import * as oidc from "openid-client";
import { follow, signIn } from "../../../tests/browser/support/browser.js";
import { assertDead, assertLive, here, issuer, signOutAtWardkey, testWebApplication, useApplication, USER, withPage } from "../support.js";
import { connectDevice } from "./device.js";

const command = [process.execPath, here("openid-client/app.js")];

describe("openid-client with a secret", () => {
  testWebApplication(useApplication(3001, command), "openid-client");
});

describe("openid-client under FAPI 2.0: private_key_jwt, PAR and DPoP", () => {
  testWebApplication(useApplication(3002, command, { env: { PROFILE: "fapi2" } }), "openid-client-fapi", "DPoP");
});

// Together, since the library waits five seconds before it polls.
describe("openid-client on a device", { concurrency: true, timeout: 60_000 }, () => {
  /**
   * @param {import("playwright-core").Page} page
   * @param {string} button The user's answer.
   */
  const connect = (page, button) => connectDevice(issuer, async ({ verification_uri, user_code }) => {
    await page.goto(verification_uri);
    await page.fill("#user_code", user_code);
    await follow(page, "#continue");
    await signIn(page, USER.email);
    await follow(page, button);
  });

  test("gets tokens that are bound to its key, outlive the browser's sign-in, and can be revoked", () => withPage(async (page) => {
    const { config, DPoP, tokens } = await connect(page, "#allow");
    assert.equal(tokens.token_type, "dpop");
    const { name } = await oidc.fetchUserInfo(config, tokens.access_token, String(tokens.claims()?.sub), { DPoP });
    assert.equal(name, USER.name);

    await signOutAtWardkey(page);
    const otherKey = oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair());
    await assert.rejects(oidc.refreshTokenGrant(config, String(tokens.refresh_token), undefined, { DPoP: otherKey }), { error: "invalid_dpop_proof" });
    const { access_token, refresh_token = "" } = await oidc.refreshTokenGrant(config, String(tokens.refresh_token), undefined, { DPoP });
    assert.notEqual(access_token, tokens.access_token);
    assert.notEqual(refresh_token, tokens.refresh_token);
    await assertLive(access_token, "openid-client-device");

    await oidc.tokenRevocation(config, refresh_token);
    await assertDead(access_token);
    await assert.rejects(oidc.refreshTokenGrant(config, refresh_token, undefined, { DPoP }), { error: "invalid_grant" });
  }));

  test("is told of a refusal", () => withPage((page) => assert.rejects(connect(page, "#deny"), { error: "access_denied" })));
});
