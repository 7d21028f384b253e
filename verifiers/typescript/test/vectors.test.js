import assert from "node:assert/strict";
import { test } from "node:test";
import { InvalidToken, Unavailable } from "@wardkey/verifier";
import { vectors, verifierIn } from "./support.js";

for (const { name, options, steps } of vectors.scenarios) {
  test(name, async () => {
    const world = {};
    const { allow_demo: allowDemo, fail_open: failOpen, max_staleness: maxStaleness, leeway } = options;
    const verifier = verifierIn(world, { allowDemo, failOpen, maxStaleness, leeway });
    for (const [index, step] of steps.entries()) {
      Object.assign(world, { step, requests: [] });
      const outcome = await verifier.verify(vectors.texts[step.token]).catch((error) => error);
      if (outcome instanceof Error && !(outcome instanceof InvalidToken)) throw outcome;
      assert.equal(outcome.reason ?? "ok", step.expect, `step ${index}`);
      assert.equal(outcome instanceof Unavailable, step.expect === "unavailable");
      if (step.requests) assert.deepEqual(world.requests, step.requests, `step ${index}`);
      for (const [permission, reach] of Object.entries(step.can ?? {})) assert.equal(outcome.can(permission) ?? null, reach, permission);
    }
  });
}
