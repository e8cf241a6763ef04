"""The Python interface. Import its names from `flowsheet` itself."""
