"""Jobs that take several runs, or look at one from outside."""
