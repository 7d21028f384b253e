export { Access, type Claims, type Reach } from "./access.js";
export { InvalidToken, type Reason, Unavailable } from "./errors.js";
export { type Options, Verifier } from "./verifier.js";
