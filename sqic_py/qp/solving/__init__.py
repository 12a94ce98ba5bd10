"""Runs the methods on one problem, and keeps what the next solve can use. Internal."""
