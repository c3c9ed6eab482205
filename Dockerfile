# contractgate with its toolchain, for container jobs and for CI systems other than GitHub's.
#
#   docker build -t contractgate .
#   docker build -t contractgate --build-arg BINARY=prebuilt .    (uses dist/contractgate)
ARG BASE=debian:bookworm-slim
ARG BINARY=source

FROM rust:1-bookworm AS source
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /out

FROM scratch AS prebuilt
COPY dist/contractgate /out/bin/contractgate

# hadolint ignore=DL3006
FROM ${BINARY} AS binary

# hadolint ignore=DL3006
FROM ${BASE}
ARG CLANG=19
# Debian keeps only the latest build of a package, so pinned versions would soon not install.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        "clang-${CLANG}" "lld-${CLANG}" "libclang1-${CLANG}" "libclang-rt-${CLANG}-dev" \
        ca-certificates cmake curl git make meson ninja-build pkgconf zstd \
    && rm -rf /var/lib/apt/lists/*
# 1001 owns the workspace on GitHub's runners. Other systems mount a checkout that someone else
# owns, which git refuses unless it is told that this is safe.
RUN useradd --create-home --uid 1001 contractgate \
    && git config --system --add safe.directory '*'
ENV CC=clang-${CLANG} CXX=clang++-${CLANG}
COPY --from=binary /out/bin/contractgate /usr/local/bin/contractgate
USER 1001
WORKDIR /work
CMD ["contractgate", "--help"]
