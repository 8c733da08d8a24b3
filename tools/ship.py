"""Makes a finished run the shipped `voice` model, and writes the reports on its test splits.

The decoding settings are taken from configs/voice.py, because they are tuned after training.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from singjax import evaluate
from singjax.models.store import SHIPPED, find_weights
from singjax.models.weights_file import read_weights, write_weights
from singjax.training.config import differences, load_config

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, metavar="RUN_DIR")
    weights = read_weights(find_weights(parser.parse_args().run))
    config, _ = load_config(str(ROOT / "configs/voice.py"), {})
    changed = differences(weights.config, config)
    if unfit := [key for key in changed if not key.startswith("decoding.")]:
        sys.exit(f"configs/voice.py did not make this run: {', '.join(unfit)} differ")
    write_weights(replace(weights, config=config.to_dict()), SHIPPED / "voice.safetensors")
    for corpus in ("ssvd", "mir1k", "pjs", "qbsh", "synth"):
        out = ROOT / "reports" / f"voice-{corpus}.json"
        if code := evaluate.main(["--model", "voice", "--dataset", corpus, "--out", str(out)]):
            sys.exit(code)


if __name__ == "__main__":
    main()
