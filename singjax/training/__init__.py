"""The one trainer, for every system."""
