"""The default search, which chooses the devices and the schedule together."""
