# The image for TPUs on GKE. `python -m launch gke build` builds it from the checkout's root.
# constraints.txt was resolved for this Python.
FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install --yes --no-install-recommends fluidsynth fluid-soundfont-gm \
    && rm -rf /var/lib/apt/lists/*

ENV PYTHONUNBUFFERED=1
WORKDIR /app

# The dependencies get a layer of their own, which a change to the code does not rebuild.
COPY LICENSE README.md constraints.txt pyproject.toml ./
COPY singjax/__init__.py singjax/
RUN mkdir configs \
    && pip install --no-cache-dir --constraint constraints.txt --editable '.[tpu,synth]'

COPY configs configs
COPY singjax singjax
