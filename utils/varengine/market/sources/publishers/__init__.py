"""The publishers on the web, a module each, and what they share."""
