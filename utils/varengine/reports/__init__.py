"""Workbooks, figures and pages. They draw what they are given, and compute nothing."""
