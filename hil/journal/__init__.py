"""What a run recorded: the journal, and runs read back from it."""
