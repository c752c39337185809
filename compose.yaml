# docker compose up xpdr           serves on http://127.0.0.1:8429
# docker compose run --rm check    runs the procedures against it, from a second container
x-xpdr: &xpdr
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    # With no XPDR_TOKEN it is open, because its port is published on loopback only.
    XPDR_OPEN: "1"
    XPDR_TOKEN: ${XPDR_TOKEN:-}

services:
  xpdr:
    <<: *xpdr
    ports: ["127.0.0.1:8429:8429"]

  check:
    <<: *xpdr
    command: [check, --url, "http://xpdr:8429"]
    healthcheck: {disable: true}
    depends_on:
      xpdr: {condition: service_healthy}
