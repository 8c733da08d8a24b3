"""Starts singjax on a TPU pod, on GKE or under Slurm. It needs only Python 3.9's own library."""
