import subprocess

import pytest

from tests.launch.scene import AWKWARD, TRAIN, as_received

SLURM = "slurm --time 4:00:00 --python python"


def test_the_arguments_survive_the_batch_script(scene):
    words = [*TRAIN, *AWKWARD]
    flags = "--nodes 2 --gpus-per-node a100:8 --partition gpu --account lab --sbatch-flag=--mem=0"
    assert scene.launch(f"{SLURM} {flags} --name", "my run", "--", *words) == 0
    assert scene.arguments("python") == [as_received(words)]
    assert scene.arguments("sbatch")[0] == [
        "--job-name=my run",
        "--nodes=2",
        "--gpus-per-node=a100:8",
        "--ntasks-per-node=8",
        "--cpus-per-task=4",
        "--time=4:00:00",
        "--partition=gpu",
        "--account=lab",
        "--open-mode=append",
        "--signal=TERM@300",
        "--requeue",
        "--mem=0",
    ]
    srun_flags = ["--cpus-per-task=4", "--kill-on-bad-exit=0", "--wait=120", "--label"]
    assert scene.arguments("srun")[0][:4] == srun_flags


@pytest.mark.parametrize(
    ("status", "script", "is_requeued"),
    [
        (143, {}, True),
        (143, {"restarts": [19]}, True),
        (143, {"restarts": [20]}, False),
        (143, {"cancelled": [True]}, False),
        (0, {}, False),
        (1, {}, False),
        (2, {}, False),
    ],
)
def test_only_a_run_that_saved_and_stopped_is_requeued(scene, status, script, is_requeued):
    scene.script(trainer=[status], **script)
    assert scene.launch(f"{SLURM} --", *TRAIN) == 0
    assert scene.arguments("scontrol") == [["requeue", "77"]] * is_requeued
    assert (scene.folder / "batch.exit").read_text() == str(status)


def test_an_evaluation_gets_no_warning_and_one_distributed_flag(scene):
    words = ["evaluate", "--model", "voice", "--out", "report.json"]
    assert scene.launch(f"{SLURM} --", *words, "--distributed") == 0
    assert scene.arguments("python") == [as_received(words)]
    assert not any(flag.startswith("--signal") for flag in scene.arguments("sbatch")[0])


def test_what_a_dry_run_prints_can_be_pasted(scene):
    words = [*TRAIN, *AWKWARD]
    assert scene.launch(f"{SLURM} --dry-run --", *words) == 0
    subprocess.run(["bash", "-c", scene.out], cwd=scene.folder, check=True)
    assert scene.arguments("python") == [as_received(words)]
