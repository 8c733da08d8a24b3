"""Singing transcription: audio in, notes out."""

import argparse
import os
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import singjax
from singjax import runtime
from singjax.audio.decoding import stated_duration
from singjax.console import FAILED, Parser, exit_code, one_line, printable
from singjax.errors import UsageError
from singjax.formats.outputs import ENDINGS, format_named
from singjax.models.store import shipped_card, shipped_names
from singjax.transcriber.api import SOURCES, choose_model
from singjax.transcriber.batch import run_jobs
from singjax.transcriber.plan import Job, plan

if TYPE_CHECKING:
    from singjax.systems.contract import Needs

STEM_SLACK_SECONDS = 2


def _parser() -> Parser:
    parser = Parser("singjax", description=__doc__)
    parser.add_argument("--version", action="version", version=f"singjax {singjax.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    summary = "write the notes of a solo voice as MIDI and other formats"
    transcribe = commands.add_parser("transcribe", help=summary, description=summary)
    transcribe.set_defaults(run=_transcribe)
    add = transcribe.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="an audio or video file, or a folder")
    add("-o", "--out", type=Path, default=Path(), metavar="DIR", help="default: the current folder")
    formats = f"any of {','.join(ENDINGS)}; default: mid"
    add("-f", "--format", action="append", metavar="FORMAT,...", help=formats)
    add("--source", choices=SOURCES, default="auto", help="what the audio holds; default: auto")
    add("--model", metavar="NAME|RUN_DIR", help="a shipped model, a run folder or a weights file")
    add("--vocals", type=Path, metavar="FILE", help="the voice alone, of the one INPUT")
    add("--tempo", type=_number, metavar="BPM", help="for a model that must be told it")
    add("--bends", action="store_true", help="follow the sung pitch with MIDI pitch bends")
    add("--shard", type=_shard, default=(0, 1), metavar="I/N", help="as worker I of N, from 0")
    add = transcribe.add_mutually_exclusive_group().add_argument
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add("--skip-existing", action="store_true", help="write only the outputs that do not exist")

    summary = "list the shipped models, their scores and their training data"
    commands.add_parser("models", help=summary, description=summary).set_defaults(run=_models)
    return parser


def _transcribe(options: argparse.Namespace) -> int:
    names = ",".join(options.format or ["mid"]).strip(",").split(",")
    formats = list(dict.fromkeys(map(format_named, names)))
    if os.path.exists(options.out) and not options.out.is_dir():
        raise UsageError(f"{options.out}: -o needs a folder, and this is a file")
    planned, problems = plan(
        options.inputs,
        options.out,
        formats,
        options.overwrite,
        options.vocals,
        skip_existing=options.skip_existing,
        shard=options.shard,
    )
    jobs = [job for job in planned if job.outputs]
    if done := len(planned) - len(jobs):
        print(f"{done} of {len(planned)} recordings are done already", file=sys.stderr)
    for problem in problems:
        print(one_line(problem), file=sys.stderr)
    if not jobs:
        return FAILED if problems else 0

    runtime.keep_freed_memory()
    with runtime.starting_up():
        model = choose_model(options.source, options.model, options.tempo)
    if "f0" in formats and "f0" not in model.system.finds:
        raise UsageError(f"{options.model}: this model gives no pitch curve, so leave out -f f0")
    if "notes" not in model.system.finds and set(formats) != {"json"}:
        raise UsageError(f"{options.model}: this model finds no notes, so give -f json")
    for doubt in _doubts(options, jobs[0], model.system.needs):
        print(printable(f"warning: {doubt}"), file=sys.stderr)
    failed = bool(problems)
    with closing(run_jobs(jobs, model, options.tempo, options.bends)) as outcomes:
        for outcome in outcomes:
            written = ", ".join(map(str, outcome.job.outputs.values()))
            notes = f"{outcome.notes} note{'s' * (outcome.notes != 1)}"
            line = printable(f"{outcome.job.audio}: {notes} -> {written}")
            print(one_line(outcome.error) if outcome.error else line, file=sys.stderr)
            failed |= outcome.error is not None
    return FAILED if failed else 0


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and int(index) < int(count)):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 0 to N-1, such as 0/4")
    return int(index), int(count)


def _doubts(options: argparse.Namespace, job: Job, needs: "Needs") -> Iterator[str]:
    if options.tempo and not needs.tempo:
        yield "this model takes no tempo, so --tempo changes nothing"
    if not job.vocals and {"voice", "mix"} <= set(needs.stems):
        yield "this model also listens to the voice alone; without --vocals the mix stands in"
    if job.vocals:
        stem, whole = stated_duration(job.vocals), stated_duration(job.audio)
        if stem and whole and abs(stem - whole) > STEM_SLACK_SECONDS:
            yield f"{job.vocals} lasts {stem:.0f} s and {job.audio} {whole:.0f} s; both start at 0"


def _models(_: argparse.Namespace) -> int:
    for name in shipped_names():
        card = shipped_card(name)
        print(f"{name}: {card['description']}\n  Scores")
        for corpus, scores in card["scores"].items():
            print(
                f"    {corpus}: " + ", ".join(f"{key} {value:.3f}" for key, value in scores.items())
            )
        print("  Training data")
        for corpus, credit in card["training_data"].items():
            print(textwrap.fill(f"    {corpus}: {credit}", 100, subsequent_indent=" " * 6))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    def run() -> int:
        options = _parser().parse_args(arguments)
        return options.run(options)

    return exit_code(run)


def program() -> NoReturn:
    runtime.exit_at_once(main())
