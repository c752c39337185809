# Two services behind nginx, on http://127.0.0.1:8429. For more, add them here and in nginx.conf.
x-xpdr: &xpdr
  build: ..
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    # With no XPDR_TOKEN they are open, because nginx's port is published on loopback only.
    XPDR_OPEN: "1"
    XPDR_TOKEN: ${XPDR_TOKEN:-}

services:
  xpdr-1: *xpdr
  xpdr-2: *xpdr

  nginx:
    image: nginx:stable-alpine
    ports: ["127.0.0.1:8429:8429"]
    volumes: ["./nginx.conf:/etc/nginx/nginx.conf:ro"]
    # A published port does not reach a container's loopback, so here nginx listens on every address.
    command:
      - sh
      - -c
      - >-
        sed 's/listen 127.0.0.1:/listen /' /etc/nginx/nginx.conf >/tmp/nginx.conf
        && exec nginx -c /tmp/nginx.conf -g 'daemon off;'
    depends_on:
      # nginx looks their names up once, so it starts again when they do.
      xpdr-1: {condition: service_healthy, restart: true}
      xpdr-2: {condition: service_healthy, restart: true}
