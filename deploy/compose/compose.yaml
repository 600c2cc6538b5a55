# Two servers on PostgreSQL and S3 behind HAProxy, and a worker, all on one machine.
# deploy/README.md says how to start it, and how far it has been tried.

x-server: &server
  image: packhouse:${VERSION:?see deploy/README.md}
  command: [serve, --workers=0]
  environment:
    PACKHOUSE_URL: http://localhost:8080
    PACKHOUSE_DISTRO: debian:12=${DEBIAN_MIRROR:?see deploy/README.md}
    PACKHOUSE_REGISTRATION: confirmation
    PACKHOUSE_STOP_DELAY: 5s
    PACKHOUSE_TRUSTED_PROXY: 172.30.80.0/24
    PACKHOUSE_DATABASE: postgres://packhouse:${DATABASE_PASSWORD:?see deploy/README.md}@database/packhouse
    PACKHOUSE_BLOBS: s3://packhouse?endpoint=http://store:7070
    PACKHOUSE_MASTER_KEY: ${MASTER_KEY:?see deploy/README.md}
    PACKHOUSE_ADMIN_PASSWORD: ${ADMIN_PASSWORD:?see deploy/README.md}
    AWS_ACCESS_KEY_ID: packhouse
    AWS_SECRET_ACCESS_KEY: ${STORE_PASSWORD:?see deploy/README.md}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  networks: [front, back]
  depends_on:
    database: {condition: service_healthy}
    store: {condition: service_started}
  stop_grace_period: 2m
  restart: unless-stopped

services:
  server1: *server
  server2: *server

  balancer:
    image: haproxy:3.0
    volumes: [./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro]
    ports: ["127.0.0.1:8080:8080"]
    networks: [front, workers]
    restart: unless-stopped

  worker:
    image: packhouse:${VERSION:?see deploy/README.md}
    command: [worker, --name=compose, --data=/var/cache/packhouse]
    environment:
      PACKHOUSE_SERVER: http://balancer:8080
      PACKHOUSE_TOKEN: ${WORKER_TOKEN:-}
    # What a sandbox needs: to hand out IDs, make namespaces, and mount in them.
    user: "0:0"
    cap_drop: [ALL]
    cap_add: [SETUID, SETGID]
    security_opt: [no-new-privileges, seccomp=unconfined, apparmor=unconfined, systempaths=unconfined]
    read_only: true
    tmpfs: [/tmp]
    volumes: [cache:/var/cache/packhouse]
    networks: [workers]
    stop_grace_period: 60s
    restart: unless-stopped

  database:
    image: postgres:17
    environment:
      POSTGRES_USER: packhouse
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?see deploy/README.md}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=packhouse]
      interval: 5s
      retries: 24
    volumes: [database:/var/lib/postgresql/data]
    networks: [back]
    restart: unless-stopped

  # It serves each directory of /buckets as a bucket.
  store:
    image: versity/versitygw
    command: [--port, ":7070", posix, /buckets]
    environment:
      ROOT_ACCESS_KEY: packhouse
      ROOT_SECRET_KEY: ${STORE_PASSWORD:?see deploy/README.md}
    volumes: [blobs:/buckets/packhouse]
    networks: [back]
    restart: unless-stopped

networks:
  front:
    ipam:
      config: [{subnet: 172.30.80.0/24}]
  back: {internal: true}
  workers: {internal: true}

volumes:
  blobs: {}
  cache: {}
  database: {}
