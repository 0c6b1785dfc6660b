"""The Python side of the C interface, and the home of its built libraries and headers."""
