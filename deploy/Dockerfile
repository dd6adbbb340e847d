# From the project's root: docker build --file deploy/Dockerfile --tag riskdesk .
FROM python:3.11-slim-bookworm AS build
COPY . /src
RUN python -m venv /opt/riskdesk \
    && /opt/riskdesk/bin/pip install --no-cache-dir --constraint /src/constraints.txt '/src[postgres]'

FROM python:3.11-slim-bookworm
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
        fonts-dejavu-core fonts-inter fonts-liberation fonts-noto-cjk tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 riskdesk \
    && useradd --uid 10001 --gid riskdesk --home-dir /var/lib/riskdesk --shell /usr/sbin/nologin riskdesk \
    && install --directory --owner riskdesk --group riskdesk --mode 0750 /var/lib/riskdesk /var/cache/riskdesk
COPY --from=build /opt/riskdesk /opt/riskdesk

ENV PATH=/opt/riskdesk/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    RISKDESK_CONFIG=/etc/riskdesk/riskdesk.toml \
    NUMBA_CACHE_DIR=/var/cache/riskdesk/numba \
    MPLCONFIGDIR=/var/cache/riskdesk/matplotlib \
    XDG_CACHE_HOME=/var/cache/riskdesk
USER 10001:10001
WORKDIR /var/lib/riskdesk
VOLUME ["/var/lib/riskdesk", "/var/cache/riskdesk"]
EXPOSE 8000
# Not urllib, which would send this through any proxy that is set for the price services.
HEALTHCHECK --interval=60s --timeout=30s --start-period=120s \
    CMD ["python", "-c", "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["riskdesk"]
CMD ["serve"]
