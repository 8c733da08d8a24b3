"""Scoring a model on a corpus, or a folder of estimates, into a report."""
