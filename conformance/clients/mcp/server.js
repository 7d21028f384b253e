// @ts-check
// An MCP server that is a module of Wardkey's.

import { localhostHostValidation, NodeStreamableHTTPServerTransport } from "@modelcontextprotocol/node";
import { McpServer } from "@modelcontextprotocol/server";
import { Verifier } from "@wardkey/verifier";
import { guard } from "@wardkey/verifier/express";
import express from "express";

const { ISSUER = "", PORT } = process.env;
const resource = `http://127.0.0.1:${PORT}/mcp`;
const verifier = new Verifier({ issuer: ISSUER, audience: resource });
const isOwnHost = localhostHostValidation();

const app = express();

// RFC 9728. A client looks here after a 401.
app.get("/.well-known/oauth-protected-resource/mcp", (_request, response) => {
  response.json({ resource, authorization_servers: [ISSUER] });
});

app.post("/mcp", guard(verifier, "contacts.view"), async (request, response) => {
  if (!isOwnHost(request, response)) return;
  const { tenant } = response.locals.access.claims;
  const server = new McpServer({ name: "contacts", version: "1.0.0" });
  server.registerTool("list_contacts", { description: "Lists the contacts of the user's tenant" }, () => ({
    content: [{ type: "text", text: `Contacts of ${tenant}` }],
  }));
  const transport = new NodeStreamableHTTPServerTransport({ sessionIdGenerator: undefined });
  await server.connect(transport);
  await transport.handleRequest(request, response);
});

// It keeps no sessions, so it has no stream of its own to offer.
app.all("/mcp", (_request, response) => {
  response.set("Allow", "POST").sendStatus(405);
});

app.listen(Number(PORT), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`running at ${resource}`);
});
