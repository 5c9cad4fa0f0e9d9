FROM python:3.13-slim AS build
RUN python -m venv /opt/clregister
WORKDIR /source
COPY requirements.lock .
RUN /opt/clregister/bin/pip install --no-cache-dir --require-hashes --only-binary :all: -r requirements.lock
COPY . .
RUN /opt/clregister/bin/pip install --no-cache-dir --no-deps .

FROM python:3.13-slim
# The PDFs print names in any script with these fonts.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends fonts-noto-core \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/clregister clregister \
    && install -d -o clregister -g clregister -m 0700 /var/lib/clregister /var/backups/clregister
COPY --from=build /opt/clregister /opt/clregister
ENV PATH=/opt/clregister/bin:$PATH \
    CLREGISTER_HOME=/var/lib/clregister
USER 10001:10001
WORKDIR /var/lib/clregister
EXPOSE 8000
ENTRYPOINT ["clregister"]
CMD ["web", "--host", "0.0.0.0"]
