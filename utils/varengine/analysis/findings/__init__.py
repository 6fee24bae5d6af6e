"""What a reader should know about a run, and in which order."""
