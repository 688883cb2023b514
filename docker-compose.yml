# `docker compose up` starts the platform and flies the bundled example.
# `docker compose exec planner covey credentials --fleet demo` prints the link to its dashboard.

x-service: &service
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "3"}
  volumes:
    - secrets:/secrets:ro
  depends_on:
    redis: {condition: service_healthy}

x-variables: &variables
  COVEY_SECRETS_DIR: /secrets
  COVEY_LOG_LEVEL: ${COVEY_LOG_LEVEL:-info}

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

# Each connected device is an open file, and the usual limit is 1,024.
x-open-files: &open-files
  nofile: {soft: 65536, hard: 65536}

services:
  # Valkey. At its first start it makes the password and the API key, which the others read.
  redis:
    <<: *service
    command: [covey, serve, redis]
    environment:
      <<: *variables
      COVEY_DATA_DIR: /data
      COVEY_REDIS_HOST: 0.0.0.0
      COVEY_REDIS_ADDRESS: redis:6379
      COVEY_REDIS_PORT: "6379"
      # The append-only file (AOF) is on the disk before a write is acknowledged.
      COVEY_APPENDFSYNC: ${COVEY_APPENDFSYNC:-always}
      COVEY_API_KEY: ${COVEY_API_KEY:-}
      COVEY_MQTT_ADDRESS: mosquitto:1883
    ports:
      - ${COVEY_REDIS_BIND:-127.0.0.1}:${COVEY_REDIS_PORT:-6379}:6379
    volumes:
      - data:/data
      - secrets:/secrets
    depends_on: {}
    stop_grace_period: 30s
    ulimits: *open-files
    healthcheck:
      <<: *health
      test: [CMD, python, -m, covey_cli.health, redis]
      interval: 5s

  planner:
    <<: *service
    command: [covey, serve, planner]
    environment:
      <<: *variables
      COVEY_HOST: 0.0.0.0
      COVEY_PORT: ${COVEY_PORT:-8000}
      COVEY_TILE_URL: ${COVEY_TILE_URL:-}
      COVEY_TILE_CREDIT: ${COVEY_TILE_CREDIT:-}
      COVEY_PHONE_SILENCE: ${COVEY_PHONE_SILENCE:-}
      # For `covey credentials` and other commands that are run in this container.
      COVEY_URL: http://127.0.0.1:${COVEY_PORT:-8000}
      COVEY_REDIS_PUBLISHED: 127.0.0.1:${COVEY_REDIS_PORT:-6379}
    ports:
      - ${COVEY_BIND:-127.0.0.1}:${COVEY_PORT:-8000}:${COVEY_PORT:-8000}
    ulimits: *open-files
    healthcheck:
      <<: *health
      test: [CMD, python, -m, covey_cli.health, api]
      interval: 5s

  allocator:
    <<: *service
    command: [covey, serve, allocator]
    environment:
      <<: *variables
      COVEY_HOST: 0.0.0.0
      COVEY_METRICS_PORT: "9100"
    healthcheck:
      <<: *health
      test: [CMD, python, -m, covey_cli.health, probe]

  optimizer:
    <<: *service
    command: [covey, serve, optimizer]
    environment: *variables
    volumes:
      - secrets:/secrets:ro
      - cache:/cache
    healthcheck:
      <<: *health
      test: [CMD, python, -m, covey_cli.health, redis]

  # A Celery worker that flies simulated UAVs.
  uav:
    <<: *service
    command: [covey, serve, uav]
    environment: *variables
    healthcheck:
      <<: *health
      test: [CMD, python, -m, covey_uav.health]

  # Flies the bundled example once, in the fleet `demo`, and prints the result.
  demo:
    <<: *service
    command: [covey, run, --attach]
    restart: "no"
    environment:
      <<: *variables
      COVEY_URL: http://planner:${COVEY_PORT:-8000}
    depends_on:
      planner: {condition: service_healthy}
      uav: {condition: service_started}

  # Starts with `docker compose --profile mavlink up`, and joins the drones of vehicles.yaml.
  mavlink:
    <<: *service
    profiles: [mavlink]
    command: [covey, serve, mavlink]
    environment:
      <<: *variables
      COVEY_MAVLINK_FILE: /vehicles/vehicles.yaml
      COVEY_MAVLINK_STATE: /data
    ports:
      - ${COVEY_MAVLINK_BIND:-127.0.0.1}:${COVEY_MAVLINK_PORT:-14540}:14540/udp
    volumes:
      - secrets:/secrets:ro
      - mavlink-state:/data
      - ${COVEY_MAVLINK_DIR:-./examples/mavlink}:/vehicles:ro
    healthcheck:
      <<: *health
      test: [CMD, python, -m, covey_mavlink.health]

  # These two start with `docker compose --profile mqtt up`.
  mqtt:
    <<: *service
    profiles: [mqtt]
    command: [covey, serve, mqtt]
    environment: *variables
    healthcheck:
      <<: *health
      test: [CMD, python, -m, covey_mqtt.health]

  mosquitto:
    image: eclipse-mosquitto:2.0
    profiles: [mqtt]
    restart: unless-stopped
    # Gives the bridge its password. Mosquitto then drops root, and can't read the secrets.
    command:
      - sh
      - -c
      - |
        umask 077
        cd /mosquitto/config
        test -f acl || cp /sample/acl acl
        touch passwords
        password=$$(cat /secrets/covey_mqtt_password)
        printf '%s\n' "$$password" "$$password" | mosquitto_passwd passwords covey-bridge
        chown mosquitto:mosquitto acl passwords
        exec mosquitto -c /sample/mosquitto.conf
    ports:
      - ${COVEY_MQTT_BIND:-127.0.0.1}:${COVEY_MQTT_PORT:-1883}:1883
    volumes:
      - ./examples/mqtt:/sample:ro
      - secrets:/secrets:ro
      - mqtt-config:/mosquitto/config
      - mqtt-data:/mosquitto/data
    ulimits: *open-files
    depends_on:
      redis: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, nc, -z, 127.0.0.1, "1883"]

volumes:
  data:
  secrets:
  cache:
  mavlink-state:
  mqtt-config:
  mqtt-data:
