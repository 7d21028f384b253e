// Runs in the browser: the idle warning, sign-out across tabs, and the demo banner.

import { announceSignOut, watchSession } from "@wardkey/verifier/browser";

const { session, signedOut } = document.body.dataset;
if (signedOut === "true") announceSignOut();
if (session) {
  watchSession({
    ...JSON.parse(session),
    async keepAlive() {
      const { ok, status } = await fetch("/keep-alive", { method: "POST" });
      if (!ok && status !== 401) throw new Error(`the refresh failed with ${status}`);
      return ok;
    },
    onEnd: () => location.assign("/signed-out"),
  });
}
