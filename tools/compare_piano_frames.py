"""Trains and scores every row of the `piano_frames` tables in docs/piano.md. Set SINGJAX_DATA."""

import argparse
import subprocess
import sys

from result_tables.cells import ROOT
from result_tables.piano import FRAME_ROWS
from singjax import evaluate


def main() -> None:
    rows = {row.name: row for row in FRAME_ROWS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=rows, default=list(rows), metavar="ROW")
    for row in map(rows.__getitem__, parser.parse_args().rows):
        run, flags = f"runs/{row.name}", [f"--config.{k}={v}" for k, v in row.changes.items()]
        command = ["-m", "singjax.train", "--config", row.config, "--workdir", run, *flags]
        subprocess.run([sys.executable, *command], check=True)
        corpora = {"": "maps+software"} | ({} if row.is_short else {"-disklavier": "maps"})
        for ending, corpus in corpora.items():
            out = ROOT / f"reports/piano_frames/{row.name}{ending}.json"
            if code := evaluate.main(["--model", run, "--dataset", corpus, "--out", str(out)]):
                sys.exit(code)


if __name__ == "__main__":
    main()
