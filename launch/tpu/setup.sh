#!/usr/bin/env bash
# Installs the checkout that it is part of on one TPU worker. It is safe to repeat.
set -euo pipefail
cd "$(dirname "$0")/../.."

# A new VM is often still upgrading itself, with apt's locks held; `update` cannot wait for its own.
for tries_left in {29..0}; do
    sudo apt-get update -qq && break
    ((tries_left)) || exit 1
    sleep 10
done
sudo DEBIAN_FRONTEND=noninteractive apt-get install -qq -o DPkg::Lock::Timeout=600 \
    --no-install-recommends fluidsynth fluid-soundfont-gm python3-pip

# Otherwise systemd removes the user's shared memory, which data workers use, when ssh logs out.
sudo loginctl enable-linger "$(id -un)"

# The VM's own Python is too old, so uv fetches the one that constraints.txt was resolved for.
uv=../tools/bin/uv
[ -x "$uv" ] || python3 -m pip install --quiet --target ../tools uv==0.13.15
[ -x ../env/bin/python ] || "$uv" venv --quiet --clear --managed-python --python 3.11 ../env
"$uv" pip install --quiet --python ../env/bin/python --constraints constraints.txt \
    --editable '.[tpu,synth]'

touch .installed
