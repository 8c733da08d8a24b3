"""Time and peak memory of `singjax transcribe` at 4 and at 40 minutes. Set SINGJAX_DATA."""

import sys
import tempfile
from pathlib import Path

from long_recordings import write_long
from measuring import MACHINE, TRANSCRIBE, Reading, metered, report_parser, write_results

CASES = {
    "voice": ("ssvd",),
    "song": ("ultrastar",),
    "piano": ("maps",),
    "given_lyrics": ("ultrastar", "--lyrics", "words.txt"),
    "found_lyrics": ("ultrastar", "--lyrics", "auto", "--whisper", "tiny"),
}
MINUTES = (4, 40)


def measure(case: str, minutes: int) -> Reading:
    corpus, *flags = CASES[case]
    with tempfile.TemporaryDirectory() as scratch:
        lyrics = write_long(corpus, 60 * minutes, Path(scratch, "take.wav"))
        Path(scratch, "words.txt").write_text(lyrics, encoding="utf-8")
        reading = metered([*TRANSCRIBE, "take.wav", "-f", "json,mid", *flags], cwd=scratch)
    print(case, minutes, reading, file=sys.stderr)
    return reading


def main() -> None:
    options = report_parser(__doc__).parse_args()
    results = {}
    for case in CASES:
        measure(case, 1)  # It fills the caches.
        results[case] = {minutes: measure(case, minutes) for minutes in MINUTES}
    write_results(options.out, machine=MACHINE, results=results)


if __name__ == "__main__":
    main()
