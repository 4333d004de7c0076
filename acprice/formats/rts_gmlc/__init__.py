"""Folders laid out like RTS-GMLC."""
