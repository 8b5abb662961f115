"""The polygon mesh: readers, repair, quality, families and refinement."""
