# From the top of the checkout: docker build -f deploy/Dockerfile -t memberbridge .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
# This fails rather than build with a Go that has known holes.
RUN GOTOOLCHAIN=$(internal/dev/scripts/toolchain) && export GOTOOLCHAIN \
    && CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -pgo cmd/memberbridge/cpu.pgo -ldflags "-s -w -X main.version=$VERSION" -o /out/memberbridge ./cmd/memberbridge \
    && go run ./internal/dev/release licences $TARGETOS/$TARGETARCH >/out/copyright \
    && mkdir /out/data

FROM gcr.io/distroless/static-debian13:nonroot
COPY --from=build /out/memberbridge /usr/bin/memberbridge
COPY --from=build /out/copyright /usr/share/doc/memberbridge/copyright
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV MEMBERBRIDGE_LISTEN=:8080 MEMBERBRIDGE_DATA=/data
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["/usr/bin/memberbridge"]
CMD ["serve"]
