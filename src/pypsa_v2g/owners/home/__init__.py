"""A house with PV and a car: vehicle-to-home, alone and with trading. docs/home.md has the model."""
