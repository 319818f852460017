"""Temperature intervals, the heat cascade, maximum flows, and energy and area targets. No solver."""
