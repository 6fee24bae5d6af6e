"""What is peculiar to one broker's or fund's export: a file for each vendor."""
