"""Synthetic singing with exact labels."""
