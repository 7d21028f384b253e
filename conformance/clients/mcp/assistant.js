// @ts-check
// An MCP client on the user's own device. It knows the MCP server's URL, and nothing of Wardkey.

import { randomUUID } from "node:crypto";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";

/** @import * as mcp from "@modelcontextprotocol/client" */

/** @type {mcp.OAuthClientMetadata} */
export const METADATA = {
  client_name: "Harbour Assistant",
  // Wardkey lets a loopback address have any port.
  redirect_uris: ["http://127.0.0.1/callback"],
  grant_types: ["authorization_code", "refresh_token"],
  response_types: ["code"],
  token_endpoint_auth_method: "none",
};

/**
 * @param {URL} serverUrl
 * @param {object} options
 * @param {string} options.redirectUrl
 * @param {(url: URL) => Promise<URLSearchParams>} options.askUser Opens a browser, and returns the query that comes back.
 * @param {string} [options.clientMetadataUrl] Where `METADATA` is published. Without it, the SDK registers.
 * @param {mcp.DpopSession} [options.dpop]
 */
export async function connectAssistant(serverUrl, { redirectUrl, askUser, clientMetadataUrl, dpop }) {
  /**
   * @type {{ client?: mcp.StoredOAuthClientInformation, tokens?: mcp.StoredOAuthTokens, discovery?: mcp.OAuthDiscoveryState,
   *   verifier?: string, state?: string, authorizationUrl?: URL }}
   */
  const saved = {};

  /** @type {mcp.OAuthClientProvider} */
  const authProvider = {
    redirectUrl,
    clientMetadataUrl,
    clientMetadata: METADATA,
    dpop: () => dpop,
    state: () => (saved.state = randomUUID()),
    clientInformation: () => saved.client,
    saveClientInformation: (client) => void (saved.client = client),
    tokens: () => saved.tokens,
    saveTokens: (tokens) => void (saved.tokens = tokens),
    discoveryState: () => saved.discovery,
    saveDiscoveryState: (discovery) => void (saved.discovery = discovery),
    codeVerifier: () => String(saved.verifier),
    saveCodeVerifier: (verifier) => void (saved.verifier = verifier),
    redirectToAuthorization: (url) => void (saved.authorizationUrl = url),
    invalidateCredentials(what) {
      for (const key of /** @type {const} */ (["client", "tokens", "discovery", "verifier"])) {
        if (what === key || what === "all") delete saved[key];
      }
    },
  };

  const client = new Client({ name: "harbour-assistant", version: "1.0.0" });
  const transport = new StreamableHTTPClientTransport(serverUrl, { authProvider });
  try {
    await client.connect(transport);
  } catch (error) {
    if (!(error instanceof UnauthorizedError && saved.authorizationUrl)) throw error;
    const answer = await askUser(saved.authorizationUrl);
    if (answer.get("state") !== saved.state) throw new Error("the answer is to another request", { cause: error });
    await transport.finishAuth(answer);
    await client.connect(new StreamableHTTPClientTransport(serverUrl, { authProvider }));
  }
  return { client, saved };
}
