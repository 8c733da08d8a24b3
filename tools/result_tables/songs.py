"""The table of the song synthesiser."""

from result_tables.cells import percent, report, table


def synthesiser() -> str:
    rows = (
        [
            f"`{spec}`",
            f"{found['times_real_time']:.0f}",
            f"{percent(found['agreed'])} % of {found['notes']:,}",
        ]
        for spec, found in report("songs")["results"].items()
    )
    return table(["Validation songs", "Times real time", "Notes that pYIN agrees with"], rows)


TABLES = (synthesiser,)
