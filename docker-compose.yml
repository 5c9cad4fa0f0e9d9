# The three secrets come from .env and have no defaults: see docs/deployment.md.
name: clregister

x-application: &application
  build: .
  environment:
    DATABASE_URL: postgres://clregister:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/clregister
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    CLREGISTER_SECRET_KEY: ${CLREGISTER_SECRET_KEY:?set it in .env}
    CLREGISTER_ALLOWED_HOSTS: ${CLREGISTER_ALLOWED_HOSTS:-localhost,127.0.0.1}
    CLREGISTER_HTTPS: ${CLREGISTER_HTTPS:-0}
    CLREGISTER_TIME_ZONE: ${CLREGISTER_TIME_ZONE:-UTC}
    CLREGISTER_LANGUAGE: ${CLREGISTER_LANGUAGE:-en-gb}
    CLREGISTER_BACKUP_FOLDER: /var/backups/clregister
    # With no value here, these are passed on only if they are set.
    EMAIL_URL:
    CLREGISTER_EMAIL_FROM:
    CLREGISTER_SITE_URL:
    CLREGISTER_BACKUP_HOURS:
    CLREGISTER_BACKUP_KEEP:
    CLREGISTER_LOG_FORMAT:
    CLREGISTER_IDLE_MINUTES:
    CLREGISTER_LOCKOUT_ATTEMPTS:
    CLREGISTER_LOCKOUT_MINUTES:
    CLREGISTER_RATE_LIMIT:
    CLREGISTER_OIDC_ISSUER:
    CLREGISTER_OIDC_CLIENT_ID:
    CLREGISTER_OIDC_CLIENT_SECRET:
    CLREGISTER_OIDC_NAME:
    CLREGISTER_HSTS_SUBDOMAINS:
  volumes:
    - home:/var/lib/clregister
    - backups:/var/backups/clregister
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_started
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  web:
    <<: *application
    command: [web, --host, 0.0.0.0]
    ports:
      - "127.0.0.1:${CLREGISTER_PORT:-8000}:8000"
    healthcheck:
      test: [CMD, clregister, health]
      interval: 15s
      timeout: 10s
      start_period: 2m

  worker:
    <<: *application
    command: [worker]
    stop_grace_period: 1m
    healthcheck:
      test: [CMD-SHELL, "celery --app clregister.site.celery:app inspect ping --timeout 10 -d celery@$$(hostname)"]
      interval: 1m
      timeout: 30s
      start_period: 2m

  scheduler:
    <<: *application
    command: [scheduler]
    healthcheck:
      # A working scheduler saves its state every three minutes.
      test: [CMD-SHELL, "find /var/lib/clregister/cache -maxdepth 1 -name 'schedule*' -mmin -10 | grep -q ."]
      interval: 30s
      timeout: 10s
      start_period: 2m

  postgres:
    image: postgres:18
    user: postgres
    environment:
      POSTGRES_USER: clregister
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale-provider=builtin --builtin-locale=C.UTF-8
    volumes:
      - database:/var/lib/postgresql
    shm_size: 256mb
    restart: unless-stopped
    stop_grace_period: 1m
    healthcheck:
      # Over TCP, because the temporary server that makes the database answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, clregister]
      interval: 5s
      timeout: 5s
      start_period: 1m

  redis:
    image: redis:8
    user: redis
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    # It only carries messages, and lost ones are sent again, so it saves nothing.
    command: [sh, -c, 'exec redis-server --save "" --requirepass "$$REDISCLI_AUTH"']
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 5s

volumes:
  backups:
  database:
  home:
