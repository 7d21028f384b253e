import { readFileSync } from "node:fs";
import { Verifier } from "@wardkey/verifier";

export const vectors = JSON.parse(readFileSync(process.env.VECTORS ?? new URL("../../vectors/vectors.json", import.meta.url), "utf8"));

export const scenarios = [...vectors.scenarios, ...vectors.dpop_scenarios];
export const scenario = (name) => scenarios.find((known) => known.name === name);
export const tokenOf = (name) => vectors.texts[scenario(name).steps[0].token];

/** A verifier that sees the time and the documents of `world.step`, and notes its requests there. */
export function verifierIn(world, options) {
  const fetch = async (url) => {
    const path = url.replace(vectors.issuer, "");
    world.requests?.push(path);
    await world.delay;
    const text = vectors.texts[world.step.serve[path]];
    return new Response(text ?? "down", { status: text === undefined ? 503 : 200 });
  };
  const { issuer, audience } = vectors;
  return new Verifier({ issuer, audience, follow: false, fetch, now: () => world.step.now, onError() {}, ...options });
}
