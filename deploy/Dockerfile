# From the root of the repository:
#   docker build -f deploy/Dockerfile -t hopscope .
#   docker run --rm -v hopscope:/data hopscope token create admin --scope admin
#   docker run --init --stop-timeout 70 -v hopscope:/data -p 127.0.0.1:8000:8000 hopscope
# While it serves, run other commands inside it: docker exec CONTAINER hopscope status
FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY server /source/server
COPY migrations /source/migrations
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --system --home-dir /data hopscope \
    && install -d -o hopscope -m 700 /data

USER hopscope
ENV HOPSCOPE_DATA_DIR=/data HOPSCOPE_HOST=0.0.0.0 NUMBA_CACHE_DIR=/data/kernels
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
ENTRYPOINT ["hopscope"]
CMD ["serve"]
