import { home, setting } from "./settings.js";

export interface Module {
  /** Its page here, and the resource of its permissions. */
  id: string;
  title: string;
  language: string;
  url: string;
  action: { route: string; label: string; permission: string };
}

export interface Item {
  id: string;
  name: string;
  status: string;
}

export const MODULES: Module[] = [
  {
    id: "clients",
    title: "Clients",
    language: "TypeScript",
    url: `http://127.0.0.1:${home.port}/api/clients`,
    action: { route: "contact", label: "Mark as contacted", permission: "clients.edit" },
  },
  {
    id: "invoices",
    title: "Invoices",
    language: "Python",
    url: `${setting("INVOICES_URL")}/invoices`,
    action: { route: "send", label: "Send", permission: "invoices.send" },
  },
  {
    id: "berths",
    title: "Berths",
    language: "PHP",
    url: `${setting("BERTHS_URL")}/berths`,
    action: { route: "reserve", label: "Reserve", permission: "berths.edit" },
  },
];

export function call(url: string, token: string, method = "GET"): Promise<Response> {
  return fetch(url, { method, headers: { Authorization: `Bearer ${token}` } });
}

/** A module's answer in words, such as "401 the token is revoked". */
export function verdictOf(answer: Response): string {
  const description = /error_description="(.*)"/.exec(answer.headers.get("WWW-Authenticate") ?? "")?.[1];
  return `${answer.status} ${description ?? answer.statusText}`;
}
