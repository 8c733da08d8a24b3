"""Single commands. Where a test makes workers, their side runs for real, each in its own home."""

import subprocess

import pytest

from tests.launch.scene import AWKWARD, TRAIN, as_received

POD = "pod --zone us-central2-b"
WHERE = ["--zone=us-central2-b", "--quiet"]


def make_workers(scene, count):
    homes = [scene.folder / f"worker-{index}" for index in range(count)]
    for home in homes:
        home.mkdir()
    return homes


def worker_states(scene):
    assert scene.launch(f"tpu status {POD}") == 0
    return [line.split()[1] for line in scene.out.splitlines()[1:]]


@pytest.mark.parametrize(
    ("flags", "runtime"),
    [
        ("--type v4-32", "tpu-ubuntu2204-base"),
        ("--type v5litepod-16", "v2-alpha-tpuv5-lite"),
        ("--type v5p-16", "v2-alpha-tpuv5"),
        ("--type v6e-16", "v2-alpha-tpuv6e"),
        ("--type v3-8 --runtime custom", "custom"),
    ],
)
def test_create_picks_the_runtime(scene, flags, runtime):
    extra = "--description=a b; 'c'"
    assert scene.launch(f"tpu create {POD} {flags} --spot", f"--create-flag={extra}") == 0
    expected = "compute tpus queued-resources create pod --node-id=pod".split()
    expected += [f"--accelerator-type={flags.split()[1]}", f"--runtime-version={runtime}"]
    assert scene.arguments("gcloud") == [[*expected, "--spot", extra, *WHERE]]


def test_delete_takes_the_node_too(scene):
    assert scene.launch(f"tpu delete {POD} --project lab") == 0
    expected = "compute tpus queued-resources delete pod --force --zone=us-central2-b"
    assert scene.arguments("gcloud") == [[*expected.split(), "--project=lab", "--quiet"]]


def test_setup_waits_for_the_pod(scene):
    scene.script(states=["ACCEPTED", "PROVISIONING", "ACTIVE"])
    assert scene.launch(f"tpu setup {POD} --internal-ip") == 0
    calls = scene.calls("gcloud")
    assert [call["verb"] for call in calls] == ["list"] * 3 + ["status", "scp", "setup"]
    assert all({"--worker=all", "--internal-ip"} <= set(call["arguments"]) for call in calls[3:])


@pytest.mark.parametrize(
    ("command", "script", "message"),
    [
        ("setup", {"states": ["ABSENT"]}, "nothing to set up"),
        ("setup", {"states": ["garbled"]}, "no list of resources"),
        ("setup", {"workers": ["idle running"]}, "running on host-1"),
        ("run", {"workers": ["idle running"]}, "running on host-1"),
        ("run", {"workers": ["idle bare"]}, "tpu setup"),
        ("run", {"workers": [""]}, "no worker gave its status"),
    ],
)
def test_a_pod_that_is_not_ready_is_left_alone(scene, command, script, message):
    scene.script(**script)
    assert scene.launch(f"tpu {command} {POD}", *(["--", *TRAIN] if command == "run" else [])) == 1
    assert message in scene.err
    assert scene.changes() == ""


def test_every_worker_is_set_up_and_gets_the_arguments_unchanged(scene):
    homes = make_workers(scene, 2)
    words = [*TRAIN, *AWKWARD]
    assert scene.launch(f"tpu supervise {POD} --type v4-16 --", *words) == 0
    assert scene.arguments("python") == [as_received(words)] * 2
    folders = sorted(call["folder"] for call in scene.calls("python"))
    assert folders == [str(home / "singjax-launch/code") for home in homes]
    assert all((home / "singjax-launch/code/configs/voice.py").is_file() for home in homes)
    assert scene.arguments("uv")[-1][-3:] == ["constraints.txt", "--editable", ".[tpu,synth]"]
    assert any("fluid-soundfont-gm" in arguments for arguments in scene.arguments("sudo"))


def test_a_job_outlives_ssh_starts_once_and_saves_when_stopped(scene):
    (home,) = make_workers(scene, 1)
    scene.script(trainer=["until SIGTERM"])
    assert scene.launch(f"tpu setup {POD}") == 0
    assert scene.launch(f"tpu run {POD} --", *TRAIN) == 0
    start = next(w for w in scene.arguments("gcloud")[-1] if w.startswith("--command="))
    scene.wait_for_trainers(1)
    subprocess.run(["bash", "-c", start.removeprefix("--command=")], cwd=home, check=True)
    assert worker_states(scene) == ["running"]

    assert scene.launch(f"tpu stop {POD}") == 0
    assert worker_states(scene) == ["stopped"]
    assert scene.launch(f"tpu logs {POD}") == 0
    assert scene.out == "step 1\nsaved\n"

    (home / "singjax-launch/stop").unlink()
    assert worker_states(scene) == ["exit-143"]
    (home / "singjax-launch/exit").unlink()  # This is all that a reboot leaves.
    assert worker_states(scene) == ["lost"]


def test_a_failed_installation_is_not_taken_for_a_good_one(scene):
    make_workers(scene, 1)
    scene.script(uv=[0, 1])
    assert scene.launch(f"tpu supervise {POD} --type v4-8 --", *TRAIN) == 1
    assert "installation failed" in scene.err
    assert worker_states(scene) == ["bare"]


def test_logs_can_follow_every_worker(scene):
    assert scene.launch(f"tpu logs {POD} --worker all --lines 5 --follow") == 0
    expected = ["--worker=all", "--command=tail -n 5 -F singjax-launch/log"]
    assert scene.arguments("gcloud")[0][5:7] == expected
