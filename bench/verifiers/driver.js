// The TypeScript verifier's side of the benchmark.

import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { Verifier } from "@wardkey/verifier";
import { createRemoteJWKSet, jwtVerify } from "jose";

const [BATCHES, BATCH] = [301, 20];
const { ISSUER: issuer = "", AUDIENCE: audience = "" } = process.env;
const verifier = new Verifier({ issuer, audience, follow: !process.argv.includes("--poll") });

for await (const line of createInterface(process.stdin)) {
  const [command, token] = line.split(" ");
  await verifier.verify(token);
  if (command === "watch") {
    console.log("ok");
    let reason;
    while (!(reason = await verifier.verify(token).then(() => "", (error) => error.reason))) await setTimeout(2);
    console.log(reason);
  } else {
    const { key } = await jwtVerify(token, createRemoteJWKSet(new URL(`${issuer}/jwks`)));
    const check = async () => assert((await verifier.verify(token)).can("clients.view"));
    const bare = () => jwtVerify(token, key, { issuer, audience, typ: "at+jwt", algorithms: ["ES256"] });
    console.log((await medians([check, bare])).join(" "));
  }
}
verifier.close();

/** @type {(works: (() => Promise<unknown>)[]) => Promise<number[]>} */
async function medians(works) {
  const times = works.map(() => /** @type {number[]} */ ([]));
  for (let batch = 0; batch < BATCHES; batch++) {
    for (const [place, work] of works.entries()) {
      const started = performance.now();
      for (let run = 0; run < BATCH; run++) await work();
      times[place].push((1000 * (performance.now() - started)) / BATCH);
    }
  }
  return times.map((list) => list.sort((a, b) => a - b)[BATCHES >> 1]);
}
