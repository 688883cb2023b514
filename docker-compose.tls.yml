# Serves the API over TLS, from `tls/cert.pem` and `tls/key.pem`, which user 10001 must be able to read:
# `docker compose -f docker-compose.yml -f docker-compose.tls.yml up`

services:
  planner:
    environment:
      COVEY_TLS_CERT: /tls/cert.pem
      COVEY_TLS_KEY: /tls/key.pem
      # The containers don't have the certificate's name, so they use a plain port. It isn't published.
      COVEY_PLAIN_HOST: 0.0.0.0
      COVEY_PLAIN_PORT: "8001"
      COVEY_URL: http://127.0.0.1:8001
      COVEY_PUBLIC_URL: https://127.0.0.1:${COVEY_PORT:-8000}
    volumes:
      - ./tls:/tls:ro

  demo:
    environment:
      COVEY_URL: http://planner:8001
