# From the top of the repository: docker build --file deploy/Dockerfile --tag nucleid .
FROM python:3.11-slim AS base

# A kernel is loaded only on the processor that it was compiled for, so name one that all share.
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/opt/nucleid/kernels \
    PATH=/opt/nucleid/bin:$PATH

FROM base AS build
# Add semantic for --story-model.
ARG EXTRAS=registry,msk
COPY . /source
RUN python -m venv /opt/nucleid \
    && pip install --no-cache-dir "/source[${EXTRAS}]" \
    && nucleid compile

FROM base
RUN groupadd --gid 10001 nucleid \
    && useradd --uid 10001 --gid 10001 --home-dir /tmp --no-create-home nucleid \
    && install -d -o 10001 -g 10001 /data
COPY --from=build /opt/nucleid /opt/nucleid
ENV NUCLEID_DATA_DIR=/data \
    NUCLEID_LISTEN=0.0.0.0:8347
USER 10001:10001
VOLUME /data
EXPOSE 8347
ENTRYPOINT ["nucleid"]
CMD ["--help"]
