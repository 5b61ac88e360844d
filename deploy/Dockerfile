# From the top of the repository: docker build -f deploy/Dockerfile -t hxtwin .
ARG PYTHON_IMAGE=python:3.11.13-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml README.md constraints.txt ./
COPY connectors connectors
COPY dashboards dashboards
COPY twin twin
RUN python -m venv /opt/hxtwin \
 && /opt/hxtwin/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgresql]'

FROM ${PYTHON_IMAGE}
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/hxtwin --shell /usr/sbin/nologin hxtwin \
 && install -d -o hxtwin -g hxtwin -m 0750 /var/lib/hxtwin /mnt/backups/hxtwin
COPY --from=build /opt/hxtwin /opt/hxtwin
# The property tables are cached in the volume, so the rest of the container can be read-only.
ENV PATH=/opt/hxtwin/bin:$PATH HXTWIN_CACHE=/var/lib/hxtwin/cache PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/hxtwin
VOLUME /var/lib/hxtwin
EXPOSE 8470
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m \
  CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8470); c.request('GET', '/health'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["hxtwin"]
CMD ["run", "/etc/hxtwin/plant.yaml"]
