"""The bench by hand: in scripts, in notebooks and at the prompt of `hil shell`."""
