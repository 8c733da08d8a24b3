from launch.checkout import ROOT
from tests.launch.scene import AWKWARD, TRAIN, as_received

WORKLOAD = "run1 --cluster lab --zone us-east5-b"
WHERE = ["--cluster=lab", "--zone=us-east5-b"]
IMAGE = "registry.example/lab/singjax:1"


def test_the_arguments_survive_yaml_kubernetes_and_bash(scene):
    words = [*TRAIN, *AWKWARD]
    flags = f"--type v6e-16 --image {IMAGE} --slices 2 --xpk-flag=--priority=high"
    assert scene.launch(f"gke run {WORKLOAD} {flags} --", *words) == 0
    (trainer,) = scene.calls("python")
    assert trainer["arguments"] == as_received(words)
    assert trainer["pid"] == int((scene.folder / "signalled.pid").read_text())
    assert [word for word in scene.arguments("xpk")[0] if not word.startswith("--command=")] == [
        "workload",
        "create",
        *WHERE,
        "--workload=run1",
        "--tpu-type=v6e-16",
        "--num-slices=2",
        f"--docker-image={IMAGE}",
        "--max-restarts=20",
        "--termination-grace-period-seconds=300",
        "--priority=high",
    ]


def test_status_and_delete_name_the_workload(scene):
    assert scene.launch(f"gke status {WORKLOAD}") == scene.launch(f"gke delete {WORKLOAD}") == 0
    assert scene.arguments("xpk") == [
        ["workload", "list", *WHERE, "--filter-by-job=run1"],
        ["workload", "delete", *WHERE, "--workload=run1"],
    ]


def test_the_image_is_built_and_pushed(scene):
    assert scene.launch(f"gke build --image {IMAGE}") == 0
    flags = ["--platform=linux/amd64", f"--file={ROOT}/launch/Dockerfile", f"--tag={IMAGE}"]
    assert scene.arguments("docker") == [["build", *flags, str(ROOT)], ["push", IMAGE]]


def test_a_failed_build_is_not_pushed(scene):
    scene.script(docker=[125])
    assert scene.launch(f"gke build --image {IMAGE}") == 1
    assert scene.err == "error: docker failed with exit 125\n"
    assert len(scene.calls()) == 1
