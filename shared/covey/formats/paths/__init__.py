"""A site's lines and areas, as paths that devices can fly."""
