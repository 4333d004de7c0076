"""The machinery of the approximate extended LMP."""
