"""speechocean762: English read by speakers of Mandarin, with its text and no times."""

import zlib
from pathlib import Path

from singjax.data.corpora.layout import audio_files, in_split, split_by_number
from singjax.data.corpora.speech import Prompts
from singjax.music.recording import Recording

CREDIT = "speechocean762; free for any use; phonemes looked up in CMUdict by singjax"


def read(folder: Path, split: str) -> list[Recording]:
    prompts, recordings = Prompts(folder), []
    for path in audio_files(folder):
        speaker = prompts.cells(path)[0]
        if in_split(split, split_by_number(zlib.crc32(speaker.encode()))):
            recordings += prompts.recordings(path.stem, path)
    return recordings
