import { InvalidProof, Unavailable } from "./errors.js";
import { digestOf } from "./revocations.js";

/** The proofs that were accepted and are still within their time. */
export class SeenProofs {
  readonly #digests = new Set<string>();
  /** By the last second in which they count. */
  readonly #expiring = new Map<number, string[]>();
  #sweptAt = 0;
  /** A proof that ends by then may have been forgotten, which matters if the clock is put back. */
  #forgottenUntil = 0;

  constructor(private readonly capacity: number) {}

  add(id: string, until: number, now: number): void {
    this.#sweep(Math.floor(now));
    const digest = digestOf(id);
    if (until <= this.#forgottenUntil || this.#digests.has(digest)) throw new InvalidProof("replayed_proof");
    // To forget one early would let it be replayed.
    if (this.#digests.size >= this.capacity) throw new Unavailable(undefined, "busy");
    this.#digests.add(digest);
    const others = this.#expiring.get(until);
    if (others) others.push(digest);
    else this.#expiring.set(until, [digest]);
  }

  #sweep(second: number): void {
    if (second === this.#sweptAt) return;
    this.#sweptAt = second;
    for (const [until, digests] of this.#expiring) {
      if (until >= second) continue;
      for (const digest of digests) this.#digests.delete(digest);
      this.#expiring.delete(until);
      this.#forgottenUntil = Math.max(this.#forgottenUntil, until);
    }
  }
}
