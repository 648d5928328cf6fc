# Set POSTGRES_PASSWORD and SITE_FOLDER in a file named .env, and make an account:
#   docker compose run --rm loopwatch user add NAME --role operator
# Then run `docker compose up -d`. See docs/deployment.md.
name: loopwatch

services:
  loopwatch:
    build: .
    init: true
    restart: unless-stopped
    depends_on:
      database:
        condition: service_healthy
    environment:
      LOOPWATCH_DB: postgresql://loopwatch@database/loopwatch
      # Outside the URL, so that any character may be in it.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      LOOPWATCH_URL: ${LOOPWATCH_URL:-}
      LOOPWATCH_TRUSTED_PROXY: ${LOOPWATCH_TRUSTED_PROXY:-}
    ports:
      - "127.0.0.1:8050:8050"
    volumes:
      - type: bind
        source: ${SITE_FOLDER:?set SITE_FOLDER in .env to the folder that holds site.yaml}
        target: /site
        read_only: true

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: loopwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    healthcheck:
      # Over TCP: while it sets itself up, the server answers on its socket only.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "loopwatch"]
      interval: 5s
      retries: 20
    volumes:
      - database:/var/lib/postgresql/data

volumes:
  database:
