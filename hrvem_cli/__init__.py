"""Plane elasticity on polygonal meshes by the Hellinger-Reissner virtual element method."""

__version__ = "0.1.0"
