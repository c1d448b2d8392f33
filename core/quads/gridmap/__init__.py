"""From a working mesh to a map whose grid lines match across every seam."""
