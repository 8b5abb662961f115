"""The commands: read flags, call one function, print."""
