"""What a result takes over from its source: attributes, marks, weights, shape keys and modifiers."""
