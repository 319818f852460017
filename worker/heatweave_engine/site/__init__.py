"""The compiled site: streams, periods, units, and who may heat whom."""
