"""Component data, read at run time from the `chemicals` and `thermo` packages."""
