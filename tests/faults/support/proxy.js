import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { accepts, newFolder, Service } from "./service.js";

/**
 * nginx, taking the nodes in turn over kept-alive connections. It sends a request to a second
 * node only if the first refused the connection, or if it is a GET. `X-Nodes` names those it tried.
 */
export async function startProxy(scope, port, nodes) {
  const cwd = await newFolder();
  await writeFile(join(cwd, "nginx.conf"), `
    daemon off; master_process off; pid nginx.pid; error_log stderr;
    events {}
    http {
      access_log off;
      ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`).join(" ")}
      upstream nodes {
        ${nodes.map((node) => `server 127.0.0.1:${node.port} fail_timeout=1s;`).join(" ")}
        keepalive 16;
      }
      server {
        listen 127.0.0.1:${port};
        keepalive_timeout 1h;
        keepalive_requests 1000000;
        add_header X-Nodes $upstream_addr always;
        location / {
          proxy_pass http://nodes;
          proxy_http_version 1.1;
          proxy_buffering off;
          proxy_set_header Connection "";
          proxy_set_header Host $http_host;
          proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
        }
      }
    }`);
  return scope.own(new Service(["nginx", "-p", cwd, "-c", "nginx.conf", "-e", "stderr"], { cwd, isReady: () => accepts(port) })).start();
}
