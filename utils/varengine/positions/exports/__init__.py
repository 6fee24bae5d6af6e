"""What an export says of itself: its date, its own values, and its place among snapshots."""
