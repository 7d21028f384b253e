// The web application's own module: an API that takes bearer tokens, as the other two do.

import { guard } from "@wardkey/verifier/express";
import { Router } from "express";
import { verifier } from "./settings.js";

const CLIENTS = [
  { tenant: "north", id: "c1", name: "Skerry Charters", status: "new" },
  { tenant: "north", id: "c2", name: "Fjord Sailing School", status: "new" },
  { tenant: "south", id: "c3", name: "Lagoon Divers", status: "new" },
];

export const clients = Router()
  .get("/clients", guard(verifier, "clients.view"), (_request, response) => {
    response.json(CLIENTS.filter(({ tenant }) => tenant === response.locals.access.claims.tenant));
  })
  .post("/clients/:id/contact", guard(verifier, "clients.edit"), (request, response) => {
    const client = CLIENTS.find(({ tenant, id }) => tenant === response.locals.access.claims.tenant && id === request.params.id);
    if (client) response.json(Object.assign(client, { status: "contacted" }));
    else response.sendStatus(404);
  });
