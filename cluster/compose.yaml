# A scheduler and workers over TLS, on a private network with no published port. In this folder:
#
#   ./make-certificates tls && mkdir -p data && cp ~/bars.csv data/
#   export WISMC_USER=$(id -u):$(id -g)
#   docker compose up --detach --build --scale worker=4
#   docker compose run --rm client /data/bars.csv --out /data/run
x-node: &node
  image: wismc-dist:0.3.0
  user: ${WISMC_USER:-1000:1000}
  working_dir: /tmp
  environment:
    HOME: /tmp
  volumes:
    - ./tls:/tls:ro
    - ./data:/data

services:
  scheduler:
    <<: *node
    build: { context: .., dockerfile: cluster/Dockerfile }
    command: >-
      dask scheduler --protocol tls --port 8786 --no-dashboard --dashboard-address 127.0.0.1:8787
      --tls-ca-file /tls/ca.pem --tls-cert /tls/cert.pem --tls-key /tls/key.pem
    restart: unless-stopped

  worker:
    <<: *node
    command: >-
      dask worker tls://scheduler:8786 --nthreads 2 --memory-limit 2GiB --no-dashboard --dashboard-address 127.0.0.1:0
      --tls-ca-file /tls/ca.pem --tls-cert /tls/cert.pem --tls-key /tls/key.pem
    depends_on: [scheduler]
    restart: unless-stopped

  client:
    <<: *node
    entrypoint: >-
      wismc calibrate --scheduler tls://scheduler:8786
      --tls-ca /tls/ca.pem --tls-cert /tls/cert.pem --tls-key /tls/key.pem
    depends_on: [scheduler]
    profiles: [client]
