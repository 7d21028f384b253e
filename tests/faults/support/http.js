import { Agent, request } from "node:http";
import { text } from "node:stream/consumers";
import { PATIENCE_MS } from "./wait.js";

// It drops an idle connection long before a node would.
const agent = new Agent({ keepAlive: true, timeout: 2000 });

/**
 * One request, never repeated, with no redirect followed. Status 0 means that no answer came.
 * `node` is the port of the node that had it, which behind the proxy is the last one tried.
 */
export async function send(url, { method, headers = {}, form, json } = {}) {
  const body = form ? new URLSearchParams(form).toString() : JSON.stringify(json);
  const type = body && { "content-type": form ? "application/x-www-form-urlencoded" : "application/json" };
  const options = { agent, method: method ?? (body ? "POST" : "GET"), headers: { ...type, ...headers }, timeout: PATIENCE_MS };
  const sentAt = performance.now();
  const answer = { status: 0, headers: {}, text: "", json: {}, node: Number(new URL(url).port), sentAt };
  try {
    const response = await new Promise((resolve, reject) => {
      const outgoing = request(url, options, resolve).on("error", reject);
      outgoing.on("timeout", () => outgoing.destroy(new Error("timed out"))).end(body);
    });
    Object.assign(answer, { text: await text(response), status: response.statusCode, headers: response.headers });
  } catch (error) {
    answer.text = error.message;
  }
  if (answer.text && answer.headers["content-type"]?.includes("json")) answer.json = JSON.parse(answer.text);
  answer.node = Number(answer.headers["x-nodes"]?.match(/:(\d+)$/)?.[1] ?? answer.node);
  return { ...answer, ms: performance.now() - sentAt };
}

export function summary({ status, text: body, node, ms }) {
  const gist = (body.match(/<main[^]*/)?.[0] ?? body).replace(/(<[^>]*>|\s)+/g, " ").trim().slice(0, 200);
  return `${status} from port ${node} after ${Math.round(ms)} ms: ${gist}`;
}
