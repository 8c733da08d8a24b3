import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import singjax
from singjax.models.overrides import flatten
from singjax.models.store import find_weights
from singjax.models.weights_file import read_weights
from singjax.training.config import load_config
from tests.takes import ROOT


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/python.md"])
def test_every_example_runs(tmp_path, page):
    for folder in ("examples", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"}
    blocks = re.findall(r"```(sh|python)\n(.*?)```", text(page), re.DOTALL)
    for language, code in blocks:
        code = re.sub(r"pip install .*&& (pytest)?", "", code)  # That much has just been done.
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert any((tmp_path / "out").iterdir())


def test_the_tables_are_those_of_the_reports():
    subprocess.run([sys.executable, ROOT / "tools/tables.py", "--check"], check=True)


def test_the_reports_are_those_of_the_shipped_weights():

    digest = hashlib.sha256(find_weights("voice").read_bytes()).hexdigest()
    for corpus in ("ssvd", "mir1k", "pjs", "qbsh", "synth"):
        assert json.loads(text(f"reports/voice-{corpus}.json"))["weights_sha256"] == digest


def test_the_shipped_weights_are_those_of_the_config():

    committed = json.loads(load_config("voice", {})[0].to_json())
    assert read_weights(find_weights("voice")).config == committed


def test_every_public_name_and_config_key_is_documented():
    assert [name for name in singjax.__all__ if name not in text("docs/python.md")] == []
    keys = [key.split(".")[-1] for key in flatten(load_config("voice", {})[0].to_dict())]
    assert [key for key in keys if f"{key}`" not in text("docs/training.md")] == []
