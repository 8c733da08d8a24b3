"""Words for a recording whose notes are known: given ones aligned, or heard ones written down."""
