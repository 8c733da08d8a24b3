"""Start singjax on a TPU pod, on GKE or under Slurm. The manual is docs/launch.md."""

from collections.abc import Sequence

from launch import gke, slurm
from launch.errors import LaunchError, UsageError
from launch.job import Job
from launch.options import Parser
from launch.runner import Runner, say
from launch.tpu import commands as tpu

INTERRUPTED = 130


def _launch(arguments: Sequence[str]) -> None:
    parser = Parser(prog="python -m launch", description=__doc__)
    launchers = parser.add_subparsers(dest="launcher", required=True)
    for launcher in (tpu, gke, slurm):
        launcher.add_commands(launchers)

    divide = arguments.index("--") if "--" in arguments else len(arguments)
    options = parser.parse_args(arguments[:divide])
    job_words = arguments[divide + 1 :]
    if options.takes_job:
        options.job = Job.parse(job_words)
    elif job_words:
        raise UsageError("this command starts no job, so it takes nothing after --")
    options.action(options, Runner(options.dry_run))


def main(arguments: Sequence[str]) -> int:
    try:
        _launch(arguments)
    except (LaunchError, OSError) as error:
        say(f"error: {error}")
        return error.exit_code if isinstance(error, LaunchError) else 1
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
