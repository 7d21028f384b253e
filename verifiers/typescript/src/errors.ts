const MESSAGES = {
  malformed: "the token is not a well-formed access token",
  wrong_type: "the token is not a bearer access token",
  unknown_key: "the token names a key that the issuer does not publish",
  bad_signature: "the token's signature or algorithm does not match its key",
  wrong_issuer: "the token is from another issuer",
  wrong_audience: "the token is for another module",
  expired: "the token has expired",
  not_yet_valid: "the token is not valid yet",
  demo: "demo tokens are not accepted here",
  revoked: "the token is revoked",
  unavailable: "tokens cannot be checked, because the issuer does not answer",
};

export type Reason = keyof typeof MESSAGES;

export class InvalidToken extends Error {
  override name = "InvalidToken";

  constructor(readonly reason: Reason, options?: ErrorOptions) {
    super(MESSAGES[reason], options);
  }
}

/** The token may be good, so answer 503, not 401. `cause` is the last failure. */
export class Unavailable extends InvalidToken {
  override name = "Unavailable";

  constructor(cause: unknown) {
    super("unavailable", { cause });
  }
}
