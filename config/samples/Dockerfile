# From the top of the repository:  docker build -f config/samples/Dockerfile -t keyup .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=unknown
RUN make build VERSION="$VERSION" && mkdir -p /image/tmp /image/var/lib/keyup && chmod 1777 /image/tmp && chown 65532:65532 /image/var/lib/keyup

FROM scratch
COPY --from=build /image/ /
# For an identity provider or an external etcd with a public certificate.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/keyup /usr/local/bin/keyup
USER 65532:65532
ENV PATH=/usr/local/bin KEYUP_DATA=/var/lib/keyup
VOLUME /var/lib/keyup
ENTRYPOINT ["keyup"]
CMD ["serve"]
