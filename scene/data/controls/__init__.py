"""What the artist asks for: settings, the mask, pins and guides, and their copy for a solve."""
