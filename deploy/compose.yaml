# In this folder, with POSTGRES_PASSWORD set to letters and digits:
#   docker compose run --rm hopscope token create admin --scope admin
#   docker compose up
services:
  hopscope:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      HOPSCOPE_DATABASE_URL: postgresql://hopscope:${POSTGRES_PASSWORD:?}@postgres/hopscope
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["kernels:/data"]
    init: true
    restart: unless-stopped
    stop_grace_period: 40s
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: hopscope
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    shm_size: 1g
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "hopscope"]
      interval: 2s
      retries: 30

volumes:
  kernels:
  postgres:
