// @ts-check
// A device without a browser. It has no secret, so DPoP binds its refresh token too.

import * as oidc from "openid-client";

/**
 * @param {string} issuer
 * @param {(request: oidc.DeviceAuthorizationResponse) => unknown} show Tells the user where to go, and the code.
 */
export async function connectDevice(issuer, show) {
  // Only an issuer without https needs this.
  const options = { execute: [oidc.allowInsecureRequests] };
  const config = await oidc.discovery(new URL(issuer), "openid-client-device", undefined, oidc.None(), options);
  const DPoP = oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair());
  const request = await oidc.initiateDeviceAuthorization(config, { scope: "openid profile offline_access" });
  const [tokens] = await Promise.all([oidc.pollDeviceAuthorizationGrant(config, request, undefined, { DPoP }), show(request)]);
  return { config, DPoP, tokens };
}
