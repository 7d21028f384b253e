# From the root of the repository: docker build -f deploy/Dockerfile -t wardkey:0.1.0 .
FROM rust:1.95-trixie AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin wardkey && target/release/wardkey --version

# The binary, the libraries that it links, and root certificates. The packages' records go along,
# so that scanners can tell their versions.
WORKDIR /image
RUN set -eu; \
    install -D /source/target/release/wardkey usr/local/bin/wardkey; \
    install -D -m 644 /source/LICENSE usr/share/doc/wardkey/LICENSE; \
    ldd usr/local/bin/wardkey >/tmp/libraries; \
    grep -o '/[^ ]*' /tmp/libraries >/tmp/files; \
    xargs -a /tmp/files cp --parents --dereference -t . \
        /etc/ssl/certs/ca-certificates.crt /etc/os-release /etc/debian_version; \
    mkdir -p var/lib/dpkg/status.d; \
    for package in ca-certificates libc6 libgcc-s1; do \
        dpkg-query --status "$package" >"var/lib/dpkg/status.d/$package"; \
        install -D -m 644 "/usr/share/doc/$package/copyright" "usr/share/doc/$package/copyright"; \
    done; \
    echo 'wardkey:x:65532:65532::/var/lib/wardkey:/nonexistent' >etc/passwd; \
    echo 'wardkey:x:65532:' >etc/group; \
    echo 'hosts: files dns' >etc/nsswitch.conf; \
    install -d -m 1777 var/tmp; \
    install -d -m 700 /state/data /state/keys

FROM scratch
LABEL org.opencontainers.image.title="Wardkey" \
      org.opencontainers.image.description="An identity provider and OpenID Connect server" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /state /var/lib/wardkey
# By number, so that Kubernetes can tell that it is not root.
USER 65532:65532
# The defaults of the database, the backups and the master key are relative to this folder.
WORKDIR /var/lib/wardkey
ENV PATH=/usr/local/bin \
    TMPDIR=/var/tmp \
    WARDKEY_LISTEN=0.0.0.0:8080
# Nothing else is written, so the root file system can be read-only.
VOLUME ["/var/lib/wardkey", "/var/tmp"]
EXPOSE 8080
# The start period covers the backup and the migrations of an upgrade.
HEALTHCHECK --interval=10s --timeout=5s --start-period=10m CMD ["wardkey", "health"]
ENTRYPOINT ["wardkey"]
CMD ["serve"]
