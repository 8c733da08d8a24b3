"""A machine on which every tool is a stand-in, and the arguments that are hard to pass on."""

import json
import os
import shutil
import sys
import time
from pathlib import Path

import yaml

from launch.cli import main

AWKWARD = [
    "--config.note=two  spaces",
    'it\'s "quoted"',
    "$(touch expanded) `touch expanded` $HOME $(HOME) $$ ${x}",
    "; touch expanded & ) # | > expanded",
    "line\nbreak\r\n\ttab\nSCRIPT\n",
    "歌声 é \u2028 🎤",
    "back\\slash \\x41 * ~ !! {a,b} {command} %j key: value",
    os.fsdecode(b"latin-\xe9"),
    "",
    "--",
]
TRAIN = ["train", "--config", "configs/voice.py:smoke", "--workdir", "gs://bucket/run"]
STAND_INS = "docker gcloud python sbatch scontrol srun sudo xpk".split()
REAL_TOOLS = "bash dirname gzip id mkdir rm tail tar touch".split()


def as_received(words):
    return ["-m", f"singjax.{words[0]}", *words[1:], "--distributed"]


def make_tools(folder):
    """The whole PATH of a test, so that no real cloud tool can be reached."""
    source = Path(__file__).with_name("stand_in.py").read_text()
    packages = str(Path(yaml.__file__).parent.parent)
    stand_in = folder / "stand-in"
    # Without `site`, Python starts several times faster.
    header = f"#!{sys.executable} -S\nimport sys; sys.path.append({packages!r})\n"
    stand_in.write_text(header + source)
    stand_in.chmod(0o755)
    for name in STAND_INS:
        (folder / name).symlink_to(stand_in)
    for name in REAL_TOOLS:
        (folder / name).symlink_to(shutil.which(name))
    (folder / "vm").mkdir()
    (folder / "vm/python3").symlink_to(stand_in)
    (folder / "python3").write_text(
        f'#!/bin/sh\n[ "$1" = -m ] && exec "{folder}/vm/python3" "$@"\n'
        f'exec "{sys.executable}" -S "$@"\n'
    )
    (folder / "python3").chmod(0o755)


class Scene:
    def __init__(self, folder, capfd):
        self.folder, self._capfd = folder, capfd
        self.out = self.err = ""
        self.script()

    def script(self, **lists):
        (self.folder / "script.json").write_text(json.dumps(lists))

    def launch(self, line, *words):
        code = main([*line.split(), *words])
        self.out, self.err = self._capfd.readouterr()
        return code

    def calls(self, program=None):
        path = self.folder / "calls.jsonl"
        calls = map(json.loads, path.read_text().splitlines() if path.exists() else [])
        return [call for call in calls if program in (None, call["program"])]

    def arguments(self, program):
        return [call["arguments"] for call in self.calls(program)]

    def changes(self):
        """What gcloud was asked to do, without the questions."""
        verbs = [call["verb"] for call in self.calls("gcloud")]
        return " ".join(verb for verb in verbs if verb not in ("list", "status", "scp"))

    def wait_for_trainers(self, count):
        for _ in range(6000):
            if len(self.calls("python")) >= count:
                return
            time.sleep(0.02)
        raise TimeoutError(f"{count} trainers never started")
