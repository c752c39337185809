# Any image with Python 3.11 or later and its venv module will do.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
# pip reads these, for a build from wheels made beforehand.
ARG PIP_NO_INDEX
ARG PIP_FIND_LINKS
WORKDIR /src
COPY . .
RUN python3 -m venv /opt/xpdr \
    && /opt/xpdr/bin/pip install --no-cache-dir --constraint requirements.lock . \
    && /opt/xpdr/bin/pip uninstall --yes pip setuptools

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="xpdr" \
      org.opencontainers.image.description="A Mode S transponder on the network" \
      org.opencontainers.image.licenses="MIT"
COPY --from=build /opt/xpdr /opt/xpdr
ENV PATH=/opt/xpdr/bin:/usr/local/bin:/usr/bin:/bin \
    PYTHONUNBUFFERED=1 \
    XPDR_HOST=0.0.0.0 \
    XPDR_PORT=8429
USER 10001:10001
WORKDIR /tmp
EXPOSE 8429
HEALTHCHECK --interval=5s --timeout=5s --start-period=20s \
    CMD ["python3", "-I", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['XPDR_PORT'])); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["xpdr"]
CMD ["serve"]
