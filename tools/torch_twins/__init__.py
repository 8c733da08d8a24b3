"""Three systems as a PyTorch user would write them: a rival in speed, and a check of the equations.

A twin is built from a config, and called on a batch to give the loss. Its `translate` renames and
reshapes singjax's arrays, whether those are weights or gradients.
"""

from torch_twins.attention import NoteAttention, Tatum
from torch_twins.phonemes import PhonemeInformed

TWINS: dict[str, type[Tatum | NoteAttention | PhonemeInformed]] = {
    "tatum": Tatum,
    "note_attention": NoteAttention,
    "phoneme_informed": PhonemeInformed,
}
