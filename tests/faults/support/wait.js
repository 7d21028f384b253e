import { setTimeout as sleep } from "node:timers/promises";

/** Far more than any step needs, so that a loaded machine fails nothing. */
export const PATIENCE_MS = 60_000;
/** How often each fault is repeated. */
export const ROUNDS = Number(process.env.FAULT_ROUNDS ?? 1);
if (!(Number.isInteger(ROUNDS) && ROUNDS > 0)) throw new Error("FAULT_ROUNDS must be a whole number above 0");

/** Whether `holds` came true in time. */
export async function comesTrue(holds, { every = 25, patience = PATIENCE_MS } = {}) {
  const deadline = performance.now() + patience;
  while (!(await holds())) {
    if (performance.now() > deadline) return false;
    await sleep(every);
  }
  return true;
}

/** `what` may be a function, to describe the state at the time of giving up. */
export async function until(what, holds, options) {
  if (!(await comesTrue(holds, options))) throw new Error(`waited in vain until ${typeof what === "function" ? what() : what}`);
}

/** Calls `work` for each item, `width` at a time. */
export async function inParallel(items, width, work) {
  const queue = [...items].values();
  await Promise.all(Array.from({ length: width }, async () => {
    for (const item of queue) await work(item);
  }));
}
