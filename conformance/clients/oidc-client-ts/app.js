// @ts-check
// A single-page application. It has no secret, and calls Wardkey by CORS.

import { ErrorResponse, IndexedDbDPoPStore, UserManager } from "oidc-client-ts";

/** @type {{ issuer: string, dpop: boolean }} */
const settings = await (await fetch("/settings.json")).json();

const users = new UserManager({
  authority: settings.issuer,
  client_id: "oidc-client-ts",
  redirect_uri: `${location.origin}/`,
  post_logout_redirect_uri: `${location.origin}/`,
  scope: "openid profile email",
  // The name and the address come from userinfo.
  loadUserInfo: true,
  ...(settings.dpop && {
    dpop: { store: new IndexedDbDPoPStore(), bind_authorization_code: true },
    // The library sends userinfo no proof, so the ID token must bring the name.
    loadUserInfo: false,
    extraQueryParams: { claims: JSON.stringify({ id_token: { name: null } }) },
  }),
});

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} verb */
async function show(verb) {
  const user = await users.getUser();
  element("status").textContent = user ? `${verb} as ${user.profile.name}` : "Signed out";
}

element("login").onclick = () => users.signinRedirect();
element("logout").onclick = () => users.signoutRedirect();
// The library also does this by itself, a minute before the access token expires.
element("refresh").onclick = async () => {
  try {
    await users.signinSilent();
  } catch (error) {
    if (!(error instanceof ErrorResponse && error.error === "invalid_grant")) throw error;
    await users.removeUser();
  }
  await show("Refreshed");
};

if (new URLSearchParams(location.search).has("state")) {
  await users.signinRedirectCallback();
  history.replaceState(null, "", "/");
}
await show("Signed in");
