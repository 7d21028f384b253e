import assert from "node:assert/strict";
import { test } from "node:test";
import { InvalidToken, Unavailable } from "@wardkey/verifier";
import { scenarios, vectors, verifierIn } from "./support.js";

for (const { name, options, steps } of scenarios) {
  test(name, async () => {
    const world = {};
    const { allow_demo: allowDemo, fail_open: failOpen, max_staleness: maxStaleness, leeway } = options;
    const { audience = vectors.audience, public_url: publicUrl, max_proofs: maxProofs } = options;
    const verifier = verifierIn(world, { allowDemo, failOpen, maxStaleness, leeway, audience, publicUrl, maxProofs });
    for (const [index, step] of steps.entries()) {
      Object.assign(world, { step, requests: [] });
      const [token, dpop] = [vectors.texts[step.token], step.dpop && { ...step.dpop, proof: vectors.texts[step.dpop.proof] }];
      const outcome = await (dpop ? verifier.verifyDpop(token, dpop) : verifier.verify(token)).catch((error) => error);
      if (outcome instanceof Error && !(outcome instanceof InvalidToken)) throw outcome;
      assert.equal(outcome.reason ?? "ok", step.expect, `step ${index}`);
      assert.equal(outcome instanceof Unavailable, ["unavailable", "busy"].includes(step.expect));
      if (step.requests) assert.deepEqual(world.requests, step.requests, `step ${index}`);
      for (const [permission, reach] of Object.entries(step.can ?? {})) assert.equal(outcome.can(permission) ?? null, reach, permission);
    }
  });
}
