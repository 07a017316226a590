"""Stations, records and their processing."""
