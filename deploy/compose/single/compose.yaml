# One node on SQLite, on this machine's loopback. Put the variables below into .env.
name: wardkey

services:
  wardkey:
    image: wardkey:0.1.0
    build:
      context: ../../..
      dockerfile: deploy/Dockerfile
    environment:
      WARDKEY_ISSUER: ${WARDKEY_ISSUER:-http://localhost:8080}
      WARDKEY_SMTP_URL: ${WARDKEY_SMTP_URL:-}
      WARDKEY_MAIL_FROM: ${WARDKEY_MAIL_FROM:-}
      # A proxy on this machine arrives from the network's gateway.
      WARDKEY_TRUSTED_PROXIES: 172.30.8.1
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      # The database, its backups and the master key.
      - state:/var/lib/wardkey
      # Imports and trial restores. A tmpfs would count against the memory limit.
      - scratch:/var/tmp
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 1g
    ulimits:
      nofile: 65536
    # Open requests get 20 s.
    stop_grace_period: 30s
    restart: unless-stopped
    logging:
      driver: local

networks:
  default:
    ipam:
      config:
        - subnet: 172.30.8.0/24

volumes:
  state:
  scratch:
