"""How closely times are compared."""

# Forgives rounding, so that a schedule that uses a limit to the full can be followed.
TOLERANCE = 1e-6
