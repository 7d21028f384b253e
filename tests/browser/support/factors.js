// A person's second factors.

import { URI } from "otpauth";

/** Gives the page a built-in authenticator with a screen lock, whose owner agrees to every prompt. */
export async function addAuthenticator(page) {
  const devTools = await page.context().newCDPSession(page);
  await devTools.send("WebAuthn.enable");
  const { authenticatorId } = await devTools.send("WebAuthn.addVirtualAuthenticator", {
    options: { protocol: "ctap2", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true },
  });
  const send = (command, parameters) => devTools.send(`WebAuthn.${command}`, { authenticatorId, ...parameters });
  return {
    /** While nobody is present, a prompt stays open and autofill's offer is not taken. */
    setPresent: (enabled) => send("setAutomaticPresenceSimulation", { enabled }),
    /** A page is told the same of a failed unlock as of a cancelled prompt: NotAllowedError. */
    setUnlocks: (isUserVerified) => send("setUserVerified", { isUserVerified }),
    credentials: async () => (await send("getCredentials")).credentials,
  };
}

/** An authenticator app that has scanned `uri`. */
export function totpApp(uri) {
  const totp = URI.parse(uri);
  return {
    code: () => totp.generate(),
    // No code works twice, and the server allows for a clock that is one step ahead.
    nextCode: () => totp.generate({ timestamp: Date.now() + 1000 * totp.period }),
  };
}
