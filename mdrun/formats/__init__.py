"""Readers and writers of files, in terms of plain arrays."""
