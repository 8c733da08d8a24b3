"""A TPU pod, through queued resources."""
