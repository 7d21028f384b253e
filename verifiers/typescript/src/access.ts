/** Narrowest first. */
const REACHES = ["own", "assigned", "team", "region", "tenant"] as const;

export type Reach = (typeof REACHES)[number];

/** The client that got a token by exchange (RFC 8693 §4.1). */
export interface Actor {
  sub: string;
  /** The one before it. */
  act?: Actor;
}

export interface Claims {
  iss: string;
  /** A user's id, or a machine's client id. */
  sub: string;
  aud: string | string[];
  client_id: string;
  iat: number;
  exp: number;
  nbf?: number;
  jti: string;
  gid: string;
  rev: number;
  roles: string[];
  permissions: string[];
  tenant?: string;
  teams?: string[];
  region?: string;
  linked_record?: string;
  /** Absent in a machine's token. */
  sid?: string;
  acr?: string;
  demo?: boolean;
  demo_role?: string;
  act?: Actor;
  /** The feed's subjects for the tokens that this one was exchanged from. */
  derived_from?: string[];
  /** The thumbprint of the DPoP key. */
  cnf?: { jkt: string };
  [claim: string]: unknown;
}

/** What a verified token allows. */
export class Access {
  constructor(readonly claims: Claims) {}

  /**
   * The reach with which `permission` is held, or undefined.
   * `"clients.view:team"` asks for that reach or a wider one.
   */
  can(permission: string): Reach | undefined {
    const [name, least] = parsePermission(permission);
    if (this.claims.permissions.includes(name)) return "tenant";
    const enough = REACHES.slice(REACHES.indexOf(least));
    return enough.findLast((reach) => this.claims.permissions.includes(`${name}:${reach}`));
  }
}

export function parsePermission(permission: string): [name: string, least: Reach] {
  const [name = "", suffix = "own", ...rest] = permission.split(":");
  const least = REACHES.find((reach) => reach === suffix);
  if (!least || rest.length > 0 || !/^[\w.-]+$/.test(name)) {
    throw new TypeError(`"${permission}" is not resource.action, with or without a reach: ${REACHES.join(", ")}`);
  }
  return [name, least];
}

export function isClaims(value: Record<string, unknown>): value is Claims {
  const isText = (claim: unknown): boolean => typeof claim === "string";
  const isTexts = (claim: unknown): boolean => Array.isArray(claim) && claim.every(isText);
  return (
    [value.iss, value.sub, value.client_id, value.jti, value.gid].every(isText) &&
    [value.tenant ?? "", value.sid ?? "", value.demo_role ?? ""].every(isText) &&
    [value.iat, value.exp, value.rev, value.nbf ?? 0].every(Number.isInteger) &&
    (isText(value.aud) || isTexts(value.aud)) &&
    isTexts(value.roles) &&
    isTexts(value.permissions) &&
    (value.derived_from === undefined || isTexts(value.derived_from)) &&
    (value.act === undefined || isActor(value.act))
  );
}

function isActor(value: unknown): boolean {
  const { sub, act } = (value ?? {}) as Record<string, unknown>;
  return typeof sub === "string" && (act === undefined || isActor(act));
}
