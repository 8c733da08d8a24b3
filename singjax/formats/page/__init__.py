"""One web page that holds a transcription, its score and its recording, and works offline."""

from singjax.formats.page.assembly import write

__all__ = ["write"]
