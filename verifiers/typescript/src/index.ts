export { Access, type Actor, type Claims, type Reach } from "./access.js";
export { InvalidProof, InvalidToken, type Reason, Unavailable } from "./errors.js";
export type { Dpop } from "./proof.js";
export { type Options, Verifier } from "./verifier.js";
