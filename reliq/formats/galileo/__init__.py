"""Galileo fault trees (``.dft``)."""
