"""A developer's projects: what to bid, and which to back."""
