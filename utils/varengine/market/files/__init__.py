"""Dated series out of files, in the layouts that vendors and publishers write."""
