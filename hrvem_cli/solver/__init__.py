"""A problem bound to a mesh: supports, loads, assembly and linear back ends."""
