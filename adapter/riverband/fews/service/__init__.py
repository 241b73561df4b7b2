"""Pulling the archive of forecasts and readings from the FEWS web service."""
