# docker/prepare puts this file into a build context, beside the static binaries. Nothing is pulled.

FROM scratch AS unprivileged
COPY --chown=65532:65532 writable /
USER 65532:65532

FROM unprivileged AS c-board
COPY board /board
ENTRYPOINT ["/board"]

FROM unprivileged AS emulator
COPY dcrig /dcrig
EXPOSE 5020
HEALTHCHECK --interval=5s --timeout=15s CMD ["/dcrig", "health"]
ENTRYPOINT ["/dcrig"]

FROM emulator AS suite
COPY suite /suite

# The default target.
FROM emulator
