"""Plays every program that the launchers call, chosen by the name under which it is run.

It records its arguments, and passes commands on as the real program would, on this machine alone.
`SCENE` is a folder that holds the record, the workers' homes and `script.json`, whose lists are
used up one item at a time; the last item stays.
"""

import json
import os
import sys
from pathlib import Path

SCENE = Path(os.environ["SCENE"])
PROGRAM, ARGUMENTS = Path(sys.argv[0]).name, sys.argv[1:]
FLAGS = dict(word.split("=", 1) for word in ARGUMENTS if word.startswith("--") and "=" in word)


def record(**details):
    with (SCENE / "calls.jsonl").open("a") as calls:
        calls.write(json.dumps({"program": PROGRAM, "arguments": ARGUMENTS, **details}) + "\n")


def scripted(key, default=None):
    path = SCENE / "script.json"
    script = json.loads(path.read_text())
    if key not in script:
        return default
    if len(script[key]) == 1:
        return script[key][0]
    item = script[key].pop(0)
    path.write_text(json.dumps(script))
    return item


def bash(script, folder=SCENE, **variables):
    import subprocess

    environment = os.environ | variables
    return subprocess.run(["bash", "-c", script], cwd=folder, env=environment).returncode


def gcloud():
    verb = ARGUMENTS[3]
    if verb == "ssh":
        words = FLAGS["--command"].replace(";", " ").split()
        verb = next(
            (word for word in words if word in ("start", "status", "stop", "tail")), "setup"
        )
    record(verb=verb)
    homes = sorted(SCENE.glob("worker-*"))
    if verb == "list":
        return list_resources(scripted("states", "ACTIVE"))
    if verb == "status" and not homes:
        return report_workers(scripted("workers", "idle idle"))
    if verb in ("create", "delete") or not homes:
        return scripted(verb, 0)
    if FLAGS.get("--worker", "0") != "all":
        homes = [homes[int(FLAGS.get("--worker", "0"))]]
    if verb == "scp":
        source = Path(ARGUMENTS[4])
        for home in homes:
            (home / source.name).write_bytes(source.read_bytes())
        return 0
    return max(bash(FLAGS["--command"], home, HOME=str(home)) for home in homes)


def list_resources(state):
    if state == "unreachable":
        return 1
    if state == "garbled":
        print("<html>")
        return 0
    name, _, initiator = state.partition(" by ")
    details = {"state": name, "stateInitiator": initiator or "SERVICE"}
    if name == "FAILED":
        details["failedData"] = {"error": {"message": "no capacity"}}
    listed = {"other-pod": {"state": "FAILED"}} | ({} if name == "ABSENT" else {"pod": details})
    folder = "projects/p/locations/z/queuedResources"
    print(json.dumps([{"name": f"{folder}/{key}", "state": listed[key]} for key in listed]))
    return 0


def report_workers(states):
    for index, state in enumerate(states.split()):
        if state != "unreachable":
            print(f"singjax-worker host-{index} {state} {scripted('fingerprint', '-')}")
    return 255 if "unreachable" in states else 0


def xpk():
    """Pastes the command into a YAML block, whose script runs it in a background subshell."""
    record()
    if ARGUMENTS[1] != "create":
        return scripted("xpk", 0)
    import yaml

    manifest = f"script: |\n  ({FLAGS['--command']}) & echo $! > signalled.pid; wait $!\n"
    script = yaml.safe_load(manifest)["script"]
    return bash(script.replace("$(HOME)", "/root").replace("$$", "$"))  # As Kubernetes does.


def sbatch():
    script = sys.stdin.buffer.read().decode()
    record(script=script)
    if "\r\n" in script or not script.startswith("#!"):
        return 1
    variables = {"SLURM_JOB_ID": "77", "SLURM_CPUS_PER_TASK": FLAGS["--cpus-per-task"]}
    if restarts := scripted("restarts"):
        variables["SLURM_RESTART_COUNT"] = str(restarts)
    (SCENE / "batch.sh").write_text(script)
    (SCENE / "batch.exit").write_text(str(bash("exec bash batch.sh", **variables)))
    return 0


def srun():
    record()
    if scripted("cancelled"):
        import signal

        os.kill(os.getppid(), signal.SIGTERM)
    command = ARGUMENTS[next(i for i, word in enumerate(ARGUMENTS) if not word.startswith("-")) :]
    os.execv(command[0], command)


def python():
    """The trainer."""
    outcome = scripted("trainer", 0)
    if outcome == "until SIGTERM":
        import signal

        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    print("step 1", flush=True)
    record(pid=os.getpid(), folder=os.getcwd())
    if outcome == "until SIGTERM":
        signal.alarm(120)  # So that a failed test leaves nothing behind.
        signal.sigwait([signal.SIGTERM])
        print("saved")
        return 143
    return outcome


def python3():
    """A TPU VM's own Python, whose pip installs a stand-in uv."""
    record()
    install(Path(ARGUMENTS[ARGUMENTS.index("--target") + 1], "bin/uv"))


def uv():
    record()
    if ARGUMENTS[0] == "venv":
        install(Path(ARGUMENTS[-1], "bin/python"))
    return scripted("uv", 0)


def install(path):
    path.parent.mkdir(parents=True)
    path.symlink_to(Path(sys.argv[0]).resolve())


def only_record():
    record()
    return scripted(PROGRAM, 0)


if __name__ == "__main__":
    actors = {actor.__name__: actor for actor in (gcloud, xpk, sbatch, srun, python, python3, uv)}
    sys.exit(actors.get(PROGRAM, only_record)())
