"""This package values the next car: one more unmanaged car that becomes smart or bidirectional."""

CARS_PER_TABLE = 1000
"""The MW and MWh of this many cars are the kW and kWh of one."""
