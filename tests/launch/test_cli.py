import re
import shlex
import subprocess
import sys

import pytest

from launch.checkout import ROOT

POD = "pod --zone us-east5-b"
GKE = "gke run run1 --cluster lab --zone us-east5-b --type v6e-16"
TRAIN = "train --config voice --workdir gs://bucket/run"
MANUAL = (ROOT / "docs/launch.md").read_text(encoding="utf-8").replace("\\\n", " ")
EXAMPLES = re.findall(r"^python -m launch (.*)", MANUAL, re.MULTILINE)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda line: " ".join(line.split()[:2]))
def test_a_dry_run_of_each_example_in_the_manual_runs_nothing(scene, example):
    words = shlex.split(example)
    words.insert(words.index("--") if "--" in words else len(words), "--dry-run")
    assert scene.launch("", *words) == 0
    assert scene.out.split()[0] in ("gcloud", "docker", "xpk", "sbatch")
    assert (scene.calls(), scene.err) == ([], "")


@pytest.mark.parametrize("launcher", ["tpu", "gke"])
def test_the_manual_has_an_example_of_every_command(scene, launcher, capfd):
    with pytest.raises(SystemExit):
        scene.launch(f"{launcher} --help")
    commands = re.search(r"\{(.*?)\}", capfd.readouterr().out)[1].split(",")
    assert set(commands) == {line.split()[1] for line in EXAMPLES if line.startswith(launcher)}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        (f"tpu run {POD}", "-- train"),
        (f"tpu run {POD} -- transcribe", "-- train"),
        (f"tpu run {POD} -- train --workdir gs://bucket/run", "needs --config"),
        (f"tpu run {POD} -- train --config voice", "--workdir gs://"),
        (f"tpu run {POD} -- {TRAIN} --workdir=runs/local", "--workdir gs://"),
        (f"tpu run {POD} -- {TRAIN} --workdir=gs://", "--workdir gs://"),
        (f"tpu run {POD} -- evaluate --model voice --out report.json", "--out gs://"),
        (f"tpu run {POD} -- {TRAIN} --config configs/absent.py", "would not reach"),
        (f"tpu run {POD} -- {TRAIN} --config configs/../tools/tables.py", "would not reach"),
        (f"tpu supervise {POD} --type v4-8 -- {TRAIN} --workdir runs", "--workdir gs://"),
        (f"tpu create {POD} --type v9-8", "needs --runtime"),
        (f"tpu create {POD} --type v4-8 --create-flag spot", "not a flag"),
        (f"tpu delete {POD} -- --dry-run", "nothing after --"),
        ("tpu delete Pod_1 --zone us-east5-b", "not a name"),
        ("tpu delete pod --zone us-east5", "not a zone"),
        (f"tpu logs {POD} --worker first", "not a worker"),
        (f"{GKE} --image a/b -- {TRAIN} --workdir runs", "--workdir gs://"),
        (f"{GKE} --image a/b;c -- {TRAIN}", "not an image"),
        (f"{GKE} --image a/b --project $(x) -- {TRAIN}", "not a project"),
        (f"slurm --time soon -- {TRAIN}", "not a time"),
        (f"slurm --time 0:06:00 -- {TRAIN}", "no time to train"),
        (f"slurm --time 1:00:00 --nodes 0 -- {TRAIN}", "not a number"),
        (f"slurm --time 1:00:00 --gpus-per-node a100 -- {TRAIN}", "not a count"),
        (f"slurm --time 1:00:00 --python absent\x1b -- {TRAIN}", "absent\\x1b: no such program"),
    ],
)
def test_a_wrong_call_gets_one_line_and_runs_nothing(scene, line, message):
    assert scene.launch(line) == 2
    (error,) = scene.err.splitlines()
    assert error.startswith("error: ")
    assert message in error
    assert scene.calls() == []


def test_it_needs_no_package_and_names_a_missing_tool(tmp_path):
    command = [sys.executable, "-S", "-m", "launch", "tpu", "delete", *POD.split()]
    environment = {"PATH": str(tmp_path)}
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 2
    assert result.stderr == "error: gcloud is not on PATH; install it, or use --dry-run\n"
