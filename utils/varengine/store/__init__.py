"""Run folders: written once, checked by hash, and never changed."""
