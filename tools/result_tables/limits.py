"""The table of time and memory against a recording's length."""

from result_tables.cells import report, table

LABELS = {
    "voice": "A solo voice",
    "song": "A song",
    "piano": "A piano",
    "given_lyrics": "A song, `--lyrics FILE`",
    "found_lyrics": "A song, `--lyrics auto --whisper tiny`",
}


def lengths() -> str:
    rows = (
        [
            LABELS[case],
            *(f"{r['seconds']:.1f} s, {r['peak_megabytes']:.0f} MB" for r in by.values()),
        ]
        for case, by in report("lengths")["results"].items()
    )
    return table(["Time, peak memory", "4 minutes", "40 minutes"], rows)


TABLES = (lengths,)
