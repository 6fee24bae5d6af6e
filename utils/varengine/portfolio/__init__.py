"""What is held on each date, and what it would lose under given price moves."""
