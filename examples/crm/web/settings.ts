import { Verifier } from "@wardkey/verifier";

export function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}, or run examples/crm/start.`);
  return value;
}

export const home = new URL(setting("CRM_URL"));
export const verifier = new Verifier({ issuer: setting("ISSUER"), audience: "urn:wardkey:app", allowDemo: true });
