"""Labelled recordings, and the stream of training examples made from them."""
