"""Computes statistics from stored runs. It runs no optimizer, and writes no file."""
