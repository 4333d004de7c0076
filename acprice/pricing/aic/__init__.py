"""What the average incremental cost rules share."""
