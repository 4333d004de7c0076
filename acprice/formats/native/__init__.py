"""acprice's own format."""
