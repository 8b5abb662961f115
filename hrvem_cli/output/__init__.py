"""Result files: VTU, CSV, JSON and pictures."""
