"""Looking into a config's training step without a corpus or an accelerator."""
