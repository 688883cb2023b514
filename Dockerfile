# On ARM, the embedded Valkey needs glibc 2.38, which is later than bookworm's.
FROM python:3.11-slim-trixie AS build
ENV PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY locks/build.txt locks/runtime.txt locks/
RUN python -m venv /opt/covey \
    && /opt/covey/bin/pip install --no-cache-dir --require-hashes --no-deps -r locks/runtime.txt \
    && python -m venv /opt/builder \
    && /opt/builder/bin/pip install --no-cache-dir --require-hashes --no-deps -r locks/build.txt
COPY pyproject.toml README.md LICENSE ./
COPY shared shared
COPY services services
RUN /opt/builder/bin/hatchling build --target wheel \
    && /opt/covey/bin/pip install --no-cache-dir --no-deps dist/covey-*.whl

FROM python:3.11-slim-trixie
# osmium's wheel needs it, and the slim image lacks it. Debian keeps only its latest version.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*
# A new volume takes its owner and mode from the folder that it is mounted on.
RUN groupadd --gid 10001 covey \
    && useradd --uid 10001 --gid covey --create-home --no-log-init covey \
    && install -d -o covey -g covey -m 700 /data /secrets /cache
COPY --from=build /opt/covey /opt/covey
ENV PATH=/opt/covey/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/cache
USER 10001:10001
WORKDIR /home/covey
# Compiles the search now, rather than during the first mission.
RUN python -m covey.search
EXPOSE 8000
CMD ["covey", "--help"]
