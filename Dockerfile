FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/loopwatch \
    && /opt/loopwatch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home loopwatch \
    && install --directory --owner loopwatch /data /site
COPY --from=build /opt/loopwatch /opt/loopwatch
ENV PATH=/opt/loopwatch/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    LOOPWATCH_DB=sqlite:////data/loopwatch.db
USER 10001
WORKDIR /site
VOLUME /data
EXPOSE 8050
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8050/healthz', timeout=5)"]
ENTRYPOINT ["loopwatch"]
# On this address it starts only once `user add` has made an account.
CMD ["serve", "/site", "--host", "0.0.0.0", "--port", "8050"]
