# Guards the application on port 9000, with Wardkey on port 8080. For Traefik's file provider.
http:
  routers:
    wiki:
      rule: Host(`127.0.0.1`)
      middlewares: [wardkey]
      service: wiki
  middlewares:
    wardkey:
      forwardAuth:
        address: http://127.0.0.1:8080/forward-auth?client=wiki&permission=invoices.view
        # Drops the browser's headers that match, also with underscores, and copies Wardkey's.
        authResponseHeadersRegex: (?i)^X.Wardkey.
  services:
    wiki:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:9000
