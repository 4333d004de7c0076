"""The files of the GO Competition's Challenge 3."""
