"""Egret's JSON."""
