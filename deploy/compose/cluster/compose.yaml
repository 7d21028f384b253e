# Three nodes behind Caddy, on PostgreSQL and Redis. Run ./make-secrets first, and put ID_HOST and
# the other variables below into .env.
name: wardkey-cluster

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: local

x-node: &node
  <<: *confined
  image: wardkey:0.1.0
  # The image is built here, and must not be looked for in a registry.
  pull_policy: never
  environment:
    WARDKEY_ISSUER: https://${ID_HOST:?set ID_HOST to the public name, such as id.example.com}
    WARDKEY_TRUSTED_PROXIES: 172.30.9.2
    WARDKEY_SMTP_URL: ${WARDKEY_SMTP_URL:-}
    WARDKEY_MAIL_FROM: ${WARDKEY_MAIL_FROM:-}
    WARDKEY_BACKUP_URL: /var/lib/wardkey/data/backups
    WARDKEY_MASTER_KEY_FILE: /run/secrets/master_key
    WARDKEY_DATABASE_URL_FILE: /run/secrets/database_url
    WARDKEY_REDIS_URL_FILE: /run/secrets/redis_url
    WARDKEY_METRICS_TOKEN_FILE: /run/secrets/metrics_token
  secrets: [master_key, database_url, redis_url, metrics_token]
  volumes:
    # Shared, since any node may write a backup and any other be asked for it.
    - backups:/var/lib/wardkey
    # Imports and trial restores. A tmpfs would count against the memory limit.
    - scratch:/var/tmp
  networks: [front, back]
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_started
  mem_limit: 1g
  ulimits:
    nofile: 65536
  # Open requests get 20 s.
  stop_grace_period: 30s

services:
  node1:
    <<: *node
    build:
      context: ../../..
      dockerfile: deploy/Dockerfile
  node2: *node
  node3: *node

  proxy:
    <<: *confined
    image: caddy:2.11
    cap_add: [NET_BIND_SERVICE]
    environment:
      ID_HOST: ${ID_HOST}
      ID_NODES: node1:8080 node2:8080 node3:8080
    ports: ["80:80", "443:443", "443:443/udp"]
    volumes:
      - ../../caddy/Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    tmpfs: [/config]
    networks:
      front:
        ipv4_address: 172.30.9.2
        # So that doctor reaches the issuer without leaving this machine.
        aliases: ["${ID_HOST}"]

  postgres:
    <<: *confined
    image: postgres:17
    user: postgres
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres_password
      POSTGRES_INITDB_ARGS: --data-checksums
    secrets:
      - postgres_password
      - source: postgres_init
        target: /docker-entrypoint-initdb.d/wardkey.sql
    volumes:
      - database:/var/lib/postgresql/data
    tmpfs: ["/tmp:mode=1777", "/var/run/postgresql:mode=1777"]
    shm_size: 256m
    networks: [back]
    healthcheck:
      # Over TCP, where the temporary server of the first start does not listen.
      test: [CMD, pg_isready, --quiet, --host, 127.0.0.1]
      interval: 2s
      start_period: 5m
    stop_grace_period: 1m

  redis:
    <<: *confined
    image: redis:7-alpine
    user: redis
    command: [redis-server, /run/secrets/redis_conf]
    secrets: [redis_conf]
    tmpfs: ["/data:mode=1777"]
    networks: [back]

networks:
  front:
    ipam:
      config:
        # The range leaves out the proxy's address, so that no other container can be given it.
        - subnet: 172.30.9.0/24
          ip_range: 172.30.9.128/25
  back:
    internal: true

volumes:
  backups:
  scratch:
  certificates:
  database:

secrets:
  master_key: { file: secrets/master_key }
  database_url: { file: secrets/database_url }
  redis_url: { file: secrets/redis_url }
  metrics_token: { file: secrets/metrics_token }
  postgres_password: { file: secrets/postgres_password }
  postgres_init: { file: secrets/postgres_init }
  redis_conf: { file: secrets/redis_conf }
