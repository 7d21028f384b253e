export const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";

/** Makes a public client's device request. Returns the answer, with a function that polls once. */
export async function askAsDevice({ issuer }, client_id) {
  const post = async (route, fields) =>
    (await fetch(issuer + route, { method: "POST", body: new URLSearchParams({ client_id, ...fields }) })).json();
  const asked = await post("/device/authorize", { scope: "openid" });
  return { ...asked, poll: () => post("/token", { grant_type: DEVICE_GRANT, device_code: asked.device_code }) };
}
