"""Rules that choose among network-consistent prices. docs/least-change.md derives them."""
